import { setImmediate as nextTurn } from 'node:timers/promises';
import { FairShare } from '#platform';

/** Signing sets the pace of a fan-out, so this is where peers and tenants are made to take turns. */
export class SigningQueue {
  /** A quick peer has answered before its next request is signed, and so needs only one connection. */
  private readonly perPeer = new FairShare<object>(1);
  /** Enough to keep the thread pool busy, and few enough that another tenant's turn comes within milliseconds. */
  private readonly perTenant = new FairShare<number>(16);
  /** Sending a few in each turn of the event loop keeps the turns short, and other work needs many of them. */
  private readonly perTurn = new FairShare<number>(6);

  run<Signed>(tenantId: number, peer: object, sign: () => Promise<Signed>): Promise<Signed> {
    const signAndWait = async (): Promise<Signed> => {
      const signed = await sign();
      return this.perTurn.run(tenantId, () => nextTurn(signed));
    };
    return this.perPeer.run(peer, () => this.perTenant.run(tenantId, signAndWait));
  }
}
