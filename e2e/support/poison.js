// Preloaded into a worker, so that a message can kill it whatever faults Bellows has or has not.
for (const name of ['parse', 'stringify']) {
  const original = JSON[name];
  JSON[name] = (value, ...rest) => {
    const result = original(value, ...rest);
    if (String(name === 'parse' ? value : result).includes(`Kills on ${name}`)) process.kill(process.pid, 'SIGKILL');
    return result;
  };
}
