import pg from 'pg';

const RECONNECT_MS = 1000;

/** Hears PostgreSQL's notifications on one channel, over a connection of its own that is made again when it is lost. */
export class Listener {
  private client: pg.Client | undefined;
  private timer: NodeJS.Timeout | undefined;

  /** `onNotice` is called without a payload once connected, since anything may have been missed before that. */
  constructor(
    private readonly config: pg.ClientConfig,
    private readonly channel: string,
    private readonly onNotice: (payload?: string) => void,
  ) {
    void this.connect();
  }

  async close(): Promise<void> {
    const { client } = this;
    this.client = undefined;
    clearTimeout(this.timer);
    await client?.end().catch(() => undefined);
  }

  private async connect(): Promise<void> {
    const client = (this.client = new pg.Client(this.config));
    const retry = (): void => {
      if (this.client !== client) return;
      void this.close();
      this.timer = setTimeout(() => void this.connect(), RECONNECT_MS);
    };
    client.on('error', retry).on('notification', ({ payload }) => this.onNotice(payload));
    try {
      await client.connect();
      await client.query(`LISTEN ${pg.escapeIdentifier(this.channel)}`);
      this.onNotice();
    } catch {
      retry();
    }
  }
}
