// Reads, from any kind of connection, where it leads and what in it is secret.
import { unescape } from 'node:querystring';
import { URL } from 'node:url';

interface Address {
  url?: string;
  path?: string;
  host?: string;
  port?: number | string;
  password?: unknown;
  /** Of node-redis. */
  socket?: Address;
}

/** Options, or a client that has them. */
interface Connection extends Address {
  options?: Connection;
  isCluster?: boolean;
  startupNodes?: (Address | string | number)[];
  redisOptions?: Address;
  sentinels?: Address[];
  sentinelPassword?: unknown;
  /** Of the master that the sentinels watch. */
  name?: string;
}

export interface Server {
  /** Such as "Redis at host:6379". */
  name: string;
  secrets: string[];
  isCluster: boolean;
}

const urlOf = ({ url }: Address) => (url === undefined ? null : URL.parse(url));

function placeOf(address: Address, usualPort = 6379): string {
  const { path, host = '127.0.0.1', port = usualPort } = address.socket ?? address;
  return urlOf(address)?.host ?? path ?? `${host}:${port}`;
}

/** ioredis takes a port, "host:port" or a URL for a node, too. */
function nodeAddress(node: Address | string | number): Address {
  if (typeof node === 'object') return node;
  if (/^\d+$/.test(String(node))) return { port: node };
  return { url: String(node).includes('//') ? String(node) : `redis://${node}` };
}

export function describeServer(connection: Connection): Server {
  const options = connection.options ?? connection;
  const isCluster = connection.isCluster === true;
  const nodes = (connection.startupNodes ?? []).map(nodeAddress);
  const { sentinels, redisOptions = {} } = options;

  let name = `Redis at ${placeOf(options)}`;
  if (isCluster) {
    const places = nodes.map((node) => placeOf(node)).join(', ');
    name = places ? `the Redis Cluster at ${places}` : 'the Redis Cluster';
  } else if (sentinels) {
    const places = sentinels.map((sentinel) => placeOf(sentinel, 26379)).join(', ');
    name = `the Redis '${options.name}' of the sentinels at ${places}`;
  }

  const passwords = [options, redisOptions, ...nodes].flatMap((address) => {
    const url = urlOf(address);
    return [address.password, url?.password, url?.searchParams.get('password')];
  });
  const secrets = [...passwords, options.sentinelPassword].flatMap((secret) =>
    secret && typeof secret === 'string' ? [secret, unescape(secret)] : [],
  );
  return { name, secrets, isCluster };
}
