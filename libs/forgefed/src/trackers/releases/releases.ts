import { Injectable } from '@nestjs/common';
import type { Changes } from '#activitystreams';
import type { LocalActor } from '#federation';
import { type CommandContext, DomainEvents } from '#forgefed/engine';
import type { Session } from '#store';
import type { Item, ItemProperties, PropertiesOf } from '../items/item.js';
import { Items } from '../items/items.js';

export type Release = Item<'Release'>;

/** The commands that change releases. A tracker has one Release for a tag, however it came to be. */
@Injectable()
export class Releases {
  constructor(
    private readonly items: Items,
    private readonly events: DomainEvents,
  ) {}

  find(session: Session, tracker: LocalActor, tag: string): Promise<Release | undefined> {
    return this.items.byKey(session, tracker, 'Release', tag);
  }

  async publish(command: CommandContext, properties: ItemProperties['Release']): Promise<Release> {
    const release = await this.items.create(command.transaction, command.resource, {
      type: 'Release',
      key: properties.name,
      properties,
    });
    await this.events.record(command, 'release.published', { uri: release.uri });
    return release;
  }

  async edit(command: CommandContext, release: Release, changes: Changes<PropertiesOf<'Release'>>): Promise<Release> {
    await this.events.record(command, 'release.edited', { uri: release.uri });
    return this.items.update(command.transaction, release, changes);
  }

  async remove(command: CommandContext, release: Release): Promise<void> {
    await this.items.remove(command.transaction, release);
    await this.events.record(command, 'release.deleted', { uri: release.uri });
  }
}
