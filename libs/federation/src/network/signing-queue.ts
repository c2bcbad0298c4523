import { FairShare, Pacer } from '#platform';

/** Signing sets the pace of a fan-out, so this is where peers and tenants are made to take turns. */
export class SigningQueue {
  /** A quick peer has answered before its next request is signed, and so needs only one connection. */
  private readonly perPeer = new FairShare<object>(1);
  /** Enough to keep the thread pool busy, and few enough that another tenant's turn comes within milliseconds. */
  private readonly perTenant = new FairShare<number>(16);
  private readonly sends = new Pacer<number>(2);

  run<Signed>(tenantId: number, peer: object, sign: () => Promise<Signed>): Promise<Signed> {
    const signAndWait = async (): Promise<Signed> => {
      const signed = await sign();
      await this.sends.turnOf(tenantId);
      return signed;
    };
    return this.perPeer.run(peer, () => this.perTenant.run(tenantId, signAndWait));
  }
}
