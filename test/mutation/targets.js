/** The code that is mutated, and the folders of its tests. The most direct tests come first. */
const TARGETS = {
  counting: { source: 'src/engine/counting', tests: ['test/engine/counting'] },
  series: { source: 'src/series', tests: ['test/series', 'test/sampler'] },
};

const name = process.env.HWC_MUTATE;
if (name && !Object.hasOwn(TARGETS, name)) {
  throw new Error(`there is no target "${name}"; choose ${Object.keys(TARGETS).join(' or ')}`);
}

export const targets = name ? [TARGETS[name]] : Object.values(TARGETS);
export const reportName = name || 'all';
