"""What steers the bounds and the branch-and-cut. No value here can make a proof wrong."""

from attrs import frozen


@frozen(kw_only=True)
class Parameters:
    """Counts of arcs are for each node. Efforts are CP-SAT's deterministic time."""

    # Separators, heuristics and bounders to go without, by the names that `--stats` prints.
    without: frozenset[str] = frozenset()

    # From so many nodes on, a heuristic has a worker before the presolve: without rules, and with.
    early_search_nodes: int = 500
    early_recreation_nodes: int = 400
    one_tree_nodes: int = 1000  # from which nearly symmetric costs get that bound before any LP
    most_lp_arcs: int = 5 * 10**7  # in all. With more, such costs get no other bound
    slow_lp_seconds: float = 1.0  # after which the heuristics no longer wait for the subtour LP
    slow_lp_pricings: int = 10  # the same under a deterministic limit

    # The root. An LP that needs so many subtour cuts has nearly symmetric or clustered costs.
    hard_nodes: int = 120
    hard_subtour_cuts: int = 70
    root_rounds: int = 4  # of cuts, between two pricings
    root_tailing_off: float = 0.1  # the share of the gap that they must close
    root_tailing_off_under_rules: float = 0.05
    probing_from: int = 500  # arcs in all

    # CP-SAT on the core: the arcs of least reduced cost.
    core_arcs: float = 3
    whole_core: int = 2500  # arcs in all, so few that a smaller core would save nothing
    long_core: int = 30_000  # arcs in all, beside the tree
    first_effort: float = 0.003  # for each node
    later_effort: float = 0.25
    effort_among_ties: float = 10.0  # where branching hardly raises a bound

    # The tree.
    node_rounds: int = 2
    node_tailing_off: float = 0.1
    branching_trials: int = 6  # candidates for strong branching
    trial_pivots: int = 60
    small_node_arcs: float = 4  # for CP-SAT, whose successes and failures then move it
    node_effort: float = 0.002  # for each stop

    # The tree by periods.
    most_period_nodes: int = 250
    copies_per_stop: float = 3.3  # at first

    # Dynamic programming, and the state-space relaxation.
    first_labels: int = 1000  # in all, for a pass that needs no compiler
    first_width: int = 200
    widening: int = 4
    first_layers: int = 8
    most_moves: int = 2_000_000  # layers times stops, before the last key
    enlargement: int = 4  # of that, once the walks can do no more with it
    most_enlarged_nodes: int = 300  # with more, one search would overrun the time limit
    subgradient_steps: int = 100  # twice those of one round
    timed_layers: int = 256  # from which the walks of the second round keep to the windows
    timed_labels: int = 3_000_000  # in one search for such walks

    # A formulation's LP relaxation.
    whole_relaxation: int = 4000  # arcs in all, so few that the LP starts with every one
    first_relaxation_arcs: int = 6  # otherwise
