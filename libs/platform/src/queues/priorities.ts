/** Up to this many lanes that are woken together go first. */
export const FEW_LANES = 20;

/** BullMQ takes the lowest first. The wider the work, the later, so that one tenant's flood does not queue ahead of another's few. */
export const priorityOf = (lanes: number): number => Math.max(0, Math.ceil(Math.log2(lanes / FEW_LANES)));

export const FIRST = priorityOf(1);

/** More than 80 lanes are wide work. This is its front, where it also ends up if it waits long. */
export const WIDE = priorityOf(4 * FEW_LANES + 1);
