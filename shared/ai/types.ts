// As much of the AI SDK's language model interface as the middleware reads. It is spelt out here so that verk needs no
// package of the SDK, and fits its versions 6 and 7 alike.

/** A part of a message, of a reply or of a stream. */
export interface Part {
  type: string;
  id?: string;
  text?: string;
  delta?: string;
  toolCallId?: string;
  toolName?: string;
  input?: unknown;
  output?: { type: string; value?: unknown; reason?: string };
  providerExecuted?: boolean;
  providerMetadata?: object;
  providerOptions?: object;
}

export interface PromptMessage {
  role: string;
  content: string | Part[];
}

export interface CallOptions {
  prompt: PromptMessage[];
  tools?: { type: string; name: string; description?: string; inputSchema?: object }[];
  toolChoice?: { type: string; toolName?: string };
  responseFormat?: { type: string; schema?: object };
  seed?: number;
  abortSignal?: AbortSignal;
}

export interface Generated {
  content: Part[];
  finishReason?: { unified: string; raw?: string };
  usage?: object;
  providerMetadata?: object;
}

export interface Streamed {
  stream: ReadableStream<{ type: string }>;
}

export interface RetryMiddleware {
  readonly specificationVersion: 'v3';
  wrapGenerate<Options extends CallOptions, Result extends Generated>(call: {
    params: Options;
    model: { doGenerate(params: Options): PromiseLike<Result> };
  }): Promise<Result>;
  wrapStream<Options extends CallOptions, Result extends Streamed>(call: {
    params: Options;
    model: { doStream(params: Options): PromiseLike<Result> };
  }): Promise<Result>;
}
