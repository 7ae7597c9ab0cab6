import { Cluster, Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { describeServer } from '../../dist/cluster/server.js';

const lazy = { lazyConnect: true };
const sentinels = [{ host: 'a' }, { host: 'b', port: 1 }];

test.for([
  ['Redis at a:1', { url: 'redis://:secret@a:1/2' }],
  ['Redis at a:1', new Redis('redis://:secret@a:1', lazy)],
  ['Redis at a:1', { options: { socket: { host: 'a', port: 1 }, password: 'secret' } }],
  ['Redis at /run/redis', { path: '/run/redis', password: 'secret' }],
  [
    "the Redis 'main' of the sentinels at a:26379, b:1",
    new Redis({ ...lazy, name: 'main', sentinels, sentinelPassword: 'secret' }),
  ],
  [
    'the Redis Cluster at 127.0.0.1:1, b:2, c:3',
    new Cluster([1, 'b:2', { host: 'c', port: 3 }], {
      ...lazy,
      redisOptions: { password: 'secret' },
    }),
  ],
])('messages name %s, and know its password', ([name, connection]) => {
  expect(describeServer(connection)).toMatchObject({
    name,
    secrets: expect.arrayContaining(['secret']),
  });
});
