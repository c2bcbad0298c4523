import ssh2 from 'ssh2';
/** Ed25519, in OpenSSH's forms. The library writes a key that it cannot read back if the public half happens to start with a zero byte. */
export function newSshKeyPair(): { private: string; public: string } {
  const pair = ssh2.utils.generateKeyPairSync('ed25519');
  return ssh2.utils.parseKey(pair.private) instanceof Error ? newSshKeyPair() : pair;
}
