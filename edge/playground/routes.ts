import { type Handler, Hono } from 'hono';
import { etag } from 'hono/etag';

// The page shows what models wrote, next to a key. Nothing inline runs, and nothing leaves this origin.
const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  'img-src data:',
  'font-src data:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

function asset(name: 'html' | 'css' | 'js', type: string): Handler {
  return async (c) =>
    // Imported on use, so that the API's own tests need no build.
    c.body((await import('#playground'))[name], 200, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': CONTENT_SECURITY_POLICY,
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-cache',
    });
}

export const playground = new Hono()
  .get('/', asset('html', 'text/html'))
  .get('/playground.css', etag(), asset('css', 'text/css'))
  .get('/playground.js', etag(), asset('js', 'text/javascript'));
