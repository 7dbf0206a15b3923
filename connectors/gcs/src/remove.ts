import type { FileMetadata } from '@google-cloud/storage';
import { codeOf } from '@headrace/core';
import { sibling, type Address } from './address.ts';
import { fileOf, type Client } from './client.ts';
import { statusOf } from './errors.ts';
import { listPages } from './list.ts';
import { Retries } from './retry.ts';
import { settle } from './settle.ts';

export async function remove(client: Client, address: Address): Promise<void> {
  if (!address.path.endsWith('/')) {
    const object = await client.find(address);
    if (object) await removeObject(client, address, object);
    return;
  }
  try {
    for await (const page of listPages(client, address)) {
      await settle(page.map((each) => removeObject(client, sibling(address, each.name!), each)));
    }
  } catch (error) {
    if (codeOf(error) !== 'NOT_FOUND') throw error;
  }
}

/** Removes that generation only, so that a request which arrives late harms no newer one. */
export function removeObject(
  client: Client,
  address: Address,
  { generation }: FileMetadata,
): Promise<void> {
  return new Retries('remove', address).run(async () => {
    try {
      await client.call((storage) =>
        fileOf(storage, address).delete({ ifGenerationMatch: generation }),
      );
    } catch (thrown) {
      if (![404, 412].includes(statusOf(thrown) ?? 0)) throw thrown;
    }
  });
}
