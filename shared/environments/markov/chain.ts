/** States 0 to hubs x statesPerHub - 1, in hubs of consecutive states. The last state is the terminal. */
export interface Chain {
  hubs: number;
  statesPerHub: number;
  trap?: number | null;
}

export function terminalOf(chain: Chain): number {
  return chain.hubs * chain.statesPerHub - 1;
}

/** Moves of 1 or 2 either way inside a hub, and one edge from a hub's last state to the next hub's first. */
export function hasEdge(chain: Chain, from: number, to: number): boolean {
  if (from === terminalOf(chain)) return false;
  const sameHub = Math.floor(from / chain.statesPerHub) === Math.floor(to / chain.statesPerHub);
  return sameHub ? from !== to && Math.abs(to - from) <= 2 : to === from + 1;
}

/** Fewest forward moves from `state` to the terminal that avoid the trap; Infinity if there is no such path. */
export function distanceToTerminal(chain: Chain, state: number): number {
  const { statesPerHub } = chain;
  const hubStart = (of: number): number => of - (of % statesPerHub);
  const hubEnd = (of: number): number => hubStart(of) + statesPerHub - 1;
  const laterHubs = chain.hubs - 1 - Math.floor(state / statesPerHub);
  const direct = Math.ceil((hubEnd(state) - state) / 2) + laterHubs * (1 + Math.ceil((statesPerHub - 1) / 2));

  const trap = chain.trap ?? -1;
  if (trap < state) return direct;
  const entry = Math.max(state, hubStart(trap));
  if (trap === entry || trap === hubEnd(trap)) return Infinity;
  // An even stretch has one shortest route, all moves of 2. Stepping round a trap on it costs one more move.
  const onOnlyRoute = (hubEnd(trap) - entry) % 2 === 0 && (trap - entry) % 2 === 0;
  return direct + Number(onOnlyRoute);
}

/** The next states that stay on a shortest path. */
export function bestMoves(chain: Chain, state: number): number[] {
  const remaining = distanceToTerminal(chain, state) - 1;
  return [state + 1, state + 2].filter(
    (next) => hasEdge(chain, state, next) && distanceToTerminal(chain, next) === remaining,
  );
}

/** The two states before the terminal. No move skips both, so every path meets at least one. */
export function trapCandidates(chain: Chain): number[] {
  return [terminalOf(chain) - 2, terminalOf(chain) - 1];
}
