// verk's compact form, for a model whose own template has no tools that verk can read. It is a few lines of Jinja
// before that template, which turn tools, calls and results into plain messages. So the same text renders a chat in
// verk and in an export. Calls are in Hermes' form, which inference servers can parse.

const MARK = "{#- verk's compact form of tools. The model's own template follows it. -#}";

const MACROS = String.raw`
{%- macro verk_text(content) -%}
  {%- if content is string -%}
    {{- content -}}
  {%- elif content -%}
    {{- content | map(attribute='text') | join('\n') -}}
  {%- endif -%}
{%- endmacro -%}
{%- macro verk_schema(schema) -%}
  {%- if schema is mapping -%}
    {%- if 'enum' in schema -%}
      {{- ' one of ' + schema['enum'] | tojson -}}
    {%- elif 'type' in schema -%}
      {{- ' ' + (schema['type'] if schema['type'] is string else schema['type'] | tojson) -}}
    {%- endif -%}
    {%- for key, value in schema | items -%}
      {%- if key not in ['enum', 'type', 'title', 'description'] -%}
        {{- ' ' + key + '=' + value | tojson -}}
      {%- endif -%}
    {%- endfor -%}
    {%- if schema['description'] is string -%}
      {{- '. ' + schema['description'] -}}
    {%- endif -%}
  {%- else -%}
    {{- ' ' + schema | tojson -}}
  {%- endif -%}
{%- endmacro -%}
{%- macro verk_tools(tools) -%}
  {{- 'Tools:' -}}
  {%- for tool in tools -%}
    {%- set spec = tool['function'] if 'function' in tool else tool -%}
    {%- set parameters = spec['parameters'] or {} -%}
    {{- '\n' + spec['name'] + (': ' + spec['description'] if spec['description'] else '') -}}
    {%- for key, schema in (parameters['properties'] or {}) | items -%}
      {{- '\n- ' + key + (':' if key in (parameters['required'] or []) else ' (optional):') + verk_schema(schema) -}}
    {%- endfor -%}
    {%- for key, value in parameters | items -%}
      {%- if value and key not in ['type', 'title', 'properties', 'required', '$schema'] -%}
        {{- '\n' + key + '=' + value | tojson -}}
      {%- endif -%}
    {%- endfor -%}
  {%- endfor -%}
  {{- '\nTo call one, write <tool_call>{"name": ..., "arguments": {...}}</tool_call>' -}}
{%- endmacro -%}
{%- macro verk_calls(message) -%}
  {{- verk_text(message['content']) -}}
  {%- for each in message['tool_calls'] -%}
    {%- set called = each['function'] if 'function' in each else each -%}
    {%- set written = called['arguments'] if called['arguments'] is string else called['arguments'] | tojson -%}
    {{- '\n' if message['content'] or not loop.first else '' -}}
    {{- '<tool_call>{"name": ' + called['name'] | tojson + ', "arguments": ' + written + '}</tool_call>' -}}
  {%- endfor -%}
{%- endmacro -%}
`;

const TOOLS_IN = {
  system: String.raw`
{%- if tools -%}
  {%- set verk_opens = messages[0]['role'] == 'system' -%}
  {%- set verk_system = verk_text(messages[0]['content']) + '\n\n' if verk_opens else '' -%}
  {%- set messages = [{'role': 'system', 'content': verk_system + verk_tools(tools)}] + messages[(1 if verk_opens else 0):] -%}
{%- endif -%}
{%- set verk = namespace(messages=[], held=[]) -%}
`,
  user: String.raw`
{%- set verk = namespace(messages=[], held=[verk_tools(tools)] if tools else []) -%}
`,
};

/** Results are held back to join the user's next turn, since many templates want the two roles to alternate. */
const MESSAGES = String.raw`
{%- for message in messages -%}
  {%- if message['role'] == 'tool' -%}
    {%- set verk.held = verk.held + ['<tool_response>' + verk_text(message['content']) + '</tool_response>'] -%}
  {%- elif message['role'] == 'user' and verk.held -%}
    {%- set verk.held = verk.held + [verk_text(message['content'])] -%}
  {%- else -%}
    {%- if verk.held and not (loop.first and message['role'] == 'system') -%}
      {%- set verk.messages = verk.messages + [{'role': 'user', 'content': verk.held | join('\n')}] -%}
      {%- set verk.held = [] -%}
    {%- endif -%}
    {%- set plain = {'role': 'assistant', 'content': verk_calls(message)} if message['tool_calls'] else message -%}
    {%- set verk.messages = verk.messages + [plain] -%}
  {%- endif -%}
{%- endfor -%}
{%- set messages = verk.messages + ([{'role': 'user', 'content': verk.held | join('\n')}] if verk.held else []) -%}
{%- set tools = none %}
`;

/** The tools go into the system message, or into the user's first if the model has none. */
export const compactTemplate = (own: string, toolsIn: keyof typeof TOOLS_IN): string =>
  [MARK, MACROS, TOOLS_IN[toolsIn], MESSAGES].map((part) => `${part.trim()}\n`).join('') + own;

export const isCompact = (source: string): boolean => source.startsWith(MARK);
