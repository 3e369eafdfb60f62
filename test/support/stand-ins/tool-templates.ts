// Small chat templates with tools, one in the manner of each family, for the tiny model's tokenizer.

const withCalls = (calls: string): string => String.raw`
{%- if tools %}{{ '<|im_start|>tools\n' + tools | tojson + '<|im_end|>\n' }}{% endif %}
{%- for message in messages %}
  {{- '<|im_start|>' + message.role + '\n' + message.content }}
  {%- if message.tool_calls %}${calls}{% endif %}
  {{- '<|im_end|>\n' }}
{%- endfor %}
{%- if add_generation_prompt %}{{ '<|im_start|>assistant\n' }}{% endif %}`;

const eachCall = (call: string): string =>
  withCalls(String.raw`
  {%- for call in message.tool_calls | map(attribute='function') %}
    {{- '\n' if message.content or not loop.first else '' }}${call}
  {%- endfor %}`);

export const TOOL_TEMPLATES = {
  hermes: eachCall(String.raw`{{ '<tool_call>\n' + call | tojson + '\n</tool_call>' }}`),
  list: withCalls("<tool_call>{{ message.tool_calls | map(attribute='function') | list | tojson }}</tool_call>"),
  llama: eachCall(`
    {%- if not loop.first %}{{ raise_exception('One call a turn') }}{% endif %}
    {{- {'name': call.name, 'parameters': call.arguments} | tojson }}`),
  qwen: eachCall(String.raw`
    {{- '<tool_call>\n<function=' + call.name + '>\n' }}
    {%- for key, value in call.arguments | items %}
      {%- set isNested = value is mapping or (value is sequence and value is not string) %}
      {{- '<parameter=' + key + '>\n' + (value | tojson if isNested else value | string) + '\n</parameter>\n' }}
    {%- endfor %}
    {{- '</function>\n</tool_call>' }}`),
  /** Its JSON is Llama's, but a model that left out the word before it would be calling nothing. */
  other: eachCall("CALL {{ {'name': call.name, 'parameters': call.arguments} | tojson }}"),
  /** Like Gemma 2's, it has no system role and wants the other two in turn. */
  strict: String.raw`
{%- for message in messages %}
  {%- if message.role != ['user', 'assistant'][loop.index0 % 2] %}{{ raise_exception('Roles must alternate') }}{% endif %}
  {{- '<|im_start|>' + message.role + '\n' + message.content + '<|im_end|>\n' }}
{%- endfor %}
{%- if add_generation_prompt %}{{ '<|im_start|>assistant\n' }}{% endif %}`,
};
