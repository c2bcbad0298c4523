import { Injectable } from '@nestjs/common';
import type { Tenant } from '#accounts';
import { idsOf, originOf, repositoryIdIn, type Role, sameOrigin, typesOf } from '#activitystreams';
import {
  BLOCKED,
  DocumentFetcher,
  type LocalActor,
  LocalActors,
  OutboundClient,
  PeerRules,
  RemoteActors,
} from '#federation';
import { Access } from '#forgefed/access';
import { AttachedRepositories, isAttached, isDarcs, StorageClient } from '#forgefed/resources';
import { messageOf, Settings } from '#platform';
import { type FetchLimits, type UploadPack, uploadPackMediaType, VcsRefusal } from '#vcs';

/** A repository that can be fetched from. */
export interface Source {
  /** Its true id, or its clone address if it is no actor. */
  readonly uri: string;
  readonly isActor: boolean;
  readonly isPrivate: boolean;
  readonly uploadPack: UploadPack;
}

/** Git sends a sign of life every five seconds while it prepares a pack, so this many request timeouts is a stall. */
const STALL_FACTOR = 3;

@Injectable()
export class Sources {
  constructor(
    private readonly actors: LocalActors,
    private readonly access: Access,
    private readonly storage: StorageClient,
    private readonly attached: AttachedRepositories,
    private readonly fetcher: DocumentFetcher,
    private readonly rules: PeerRules,
    private readonly remoteActors: RemoteActors,
    private readonly client: OutboundClient,
    private readonly settings: Settings,
  ) {}

  /** `role` is what the reader needs if the repository is a private one of this tenant. */
  async open(tenant: Tenant, given: string, reader: string, role: Role): Promise<Source> {
    const uri = repositoryIdIn(given);
    if (tenant.owns(uri)) return this.local(tenant, uri, reader, role);
    if (await this.rules.isBlocked(tenant, uri)) throw new VcsRefusal(BLOCKED);
    const fetched = await this.fetcher.fetchAuthoritative({ tenant }, uri);
    if (!fetched.ok && !fetched.isFinal) throw new VcsRefusal(fetched.reason, false);
    // What serves no ActivityStreams may still be a git server.
    if (!fetched.ok) return { uri, isActor: false, isPrivate: false, uploadPack: this.remote(tenant, uri) };
    const address = idsOf(fetched.document.cloneUri).find(originOf);
    if (fetched.document.visibility === 'private') throw new VcsRefusal('It is private, and on another server.');
    if (!typesOf(fetched.document).includes('Repository') || address === undefined)
      throw new VcsRefusal('It is not a Repository with an HTTP(S) "cloneUri".');
    await this.remoteActors.learn(tenant, fetched.id, fetched.document);
    return { uri: fetched.id, isActor: true, isPrivate: false, uploadPack: this.remote(tenant, address) };
  }

  /** The forge that holds an attached repository. Its token is used only for a private one, so that a repository which turns private there stops being read. */
  async forgeOf(tenant: Tenant, repository: LocalActor): Promise<UploadPack | undefined> {
    const address = repository.relations.cloneUri;
    const token = repository.visibility === 'private' ? await this.attached.credential(repository, 'token') : undefined;
    const authorization =
      token && `Basic ${Buffer.from(token.includes(':') ? token : `oauth2:${token}`).toString('base64')}`;
    return address === undefined ? undefined : this.remote(tenant, address, authorization);
  }

  private async local(tenant: Tenant, uri: string, reader: string, role: Role): Promise<Source> {
    const repository = await this.actors.byUri(tenant, uri);
    const denial = repository && (await this.access.check(tenant, repository, reader, 'visit'));
    if (repository?.type !== 'Repository' || denial)
      throw new VcsRefusal('There is no such repository, or you may not see it.', denial?.isFinal);
    const isPrivate = repository.visibility === 'private';
    if (isPrivate && (await this.access.check(tenant, repository, reader, role)))
      throw new VcsRefusal(`It is private, so this needs the role "${role}" in it.`);
    if (isDarcs(repository))
      throw new VcsRefusal('It is a Darcs repository, and only git repositories can be fetched.');
    const forge = await this.forgeOf(tenant, repository);
    if (isAttached(repository) && !forge) throw new VcsRefusal('It has no "cloneUri".');
    const uploadPack: UploadPack = async (request) => {
      const call = this.storage.call(repository, 'git-upload-pack', {
        ...request,
        method: request.body ? 'POST' : 'GET',
      });
      return (await call.catch((error: unknown) => Promise.reject(new VcsRefusal(messageOf(error), false)))).body;
    };
    return { uri: repository.uri, isActor: true, isPrivate, uploadPack: forge ?? uploadPack };
  }

  private remote(tenant: Tenant, address: string, authorization?: string): UploadPack {
    let base = address.replace(/\/*(?:[?#].*)?$/, '');
    const stallMs = this.settings.env.BELLOWS_REQUEST_TIMEOUT * STALL_FACTOR;
    return async (request) => {
      const url = `${base}/${request.body ? 'git-upload-pack' : 'info/refs?service=git-upload-pack'}`;
      const answer = await this.client.stream(tenant, {
        ...request,
        url,
        stallMs,
        authorization: sameOrigin(url, address) ? authorization : undefined,
      });
      if (answer.kind !== 'answered') throw new VcsRefusal(answer.reason, answer.kind === 'forbidden');
      const { status, mediaType, body } = answer;
      if (status === 200 && mediaType?.startsWith(uploadPackMediaType(request.body !== undefined))) {
        // As git does, the rest of the exchange goes to where the first request was redirected.
        if (!request.body) base = answer.url.origin + answer.url.pathname.replace(/\/info\/refs$/, '');
        return body;
      }
      body.on('error', () => undefined).destroy();
      if (status === 401) throw new VcsRefusal('It is private, or does not exist.');
      throw new VcsRefusal(
        status === 200 ? 'It is not a git repository.' : `The answer was ${status}.`,
        status < 500 && status !== 429,
      );
    };
  }
}

/** Says which repository a refusal is about. */
export async function fetchingFrom<Result>(uri: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof VcsRefusal
      ? new VcsRefusal(`${uri} could not be fetched. ${error.message}`, error.isFinal)
      : error;
  }
}

/** For a whole repository. */
export const fetchLimitsOf = ({ env }: Settings): FetchLimits => ({
  maxBytes: env.BELLOWS_MAX_PUSH_BYTES,
  timeoutMs: env.BELLOWS_FETCH_TIMEOUT,
});
