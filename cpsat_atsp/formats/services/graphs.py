"""Node-link data, as NetworkX and D3 have it."""

from typing import Any

import numpy as np

from cpsat_atsp.formats.options import ReadOptions
from cpsat_atsp.formats.parsed import Parsed
from cpsat_atsp.formats.services.leftovers import columns_of
from cpsat_atsp.formats.services.matrices import choose
from cpsat_atsp.formats.services.records import note_other_keys
from cpsat_atsp.formats.text.json_values import cell_text
from cpsat_atsp.formats.text.quantities import could_be_cost
from cpsat_atsp.formats.text.values import read_values
from cpsat_atsp.problem.errors import InputError, quoted
from cpsat_atsp.problem.inputs.matrices import is_real
from cpsat_atsp.problem.limits import check_node_count
from cpsat_atsp.problem.measures.headings import is_id


def read_graph(document: dict[str, Any], edges: list[Any], options: ReadOptions) -> Parsed:
    """Of parallel edges, the cheapest counts."""
    nodes = document.pop("nodes")
    document.pop("multigraph", None)
    document |= document.pop("graph", None) or {}
    check_node_count(len(nodes))
    if not edges or not all(isinstance(edge, dict) for edge in edges):
        raise InputError("the graph has no edges, or one that is no object")
    names = [_name_of(node, k) for k, node in enumerate(nodes)]
    ends = ("source", "target") if "source" in edges[0] else ("from", "to")
    key = _key_of_costs(edges, ends, options)
    spellings = list({cell_text(edge.get(key)): None for edge in edges})
    notes: list[str] = []
    read, unit = read_values(spellings, options, False, lambda _: f"an edge's {key}", notes)
    values = dict(zip(spellings, read, strict=True))
    tails, heads = _nodes_at(edges, ends, names)
    costs = np.full((len(names), len(names)), np.nan)
    for number, (edge, i, j) in enumerate(zip(edges, tails, heads, strict=True), 1):
        if key not in edge:
            raise InputError(f"edge {number} lacks its {quoted(key)}")
        if (value := values[cell_text(edge[key])]) != options.missing_number:
            costs[i, j] = np.fmin(costs[i, j], value)
    if document.pop("directed", None) is False and not options.directed:
        costs = np.fmin(costs, costs.T)
    parsed = Parsed(costs, names, notes, unit=unit, description=f"{quoted(key)} of a graph's edges")
    keys = {name: None for edge in edges for name in edge if name not in (*ends, "key")}
    note_other_keys(parsed, key, keys)
    columns = columns_of([node if isinstance(node, dict) else {} for node in nodes])
    parsed.fields += [each for each in columns if each.value != names]
    return parsed


def _name_of(node: Any, position: int) -> str:
    return cell_text(node.get("id", node.get("name", position)) if isinstance(node, dict) else node)


def _key_of_costs(edges: list[dict[str, Any]], ends: tuple[str, str], options: ReadOptions) -> str:
    numeric = {
        key: None
        for edge in edges
        for key, value in edge.items()
        if is_real(value) or could_be_cost(cell_text(value))
    }
    kinds = [key for key in numeric if key not in ends and not is_id(key)]
    return choose(kinds, options.key or ("weight" if "weight" in kinds else None))


def _nodes_at(
    edges: list[dict[str, Any]], ends: tuple[str, str], names: list[str]
) -> list[list[int]]:
    """For each of the two ends, every edge's node. D3 gives positions, and not names."""
    by_name = {name: k for k, name in enumerate(names)}
    by_position = {str(k): k for k in range(len(names))}
    cells = [[cell_text(edge.get(end)) for edge in edges] for end in ends]
    for nodes in (by_name, by_position):
        if all(cell in nodes for side in cells for cell in side):
            return [[nodes[cell] for cell in side] for side in cells]
    number, cell = min(
        (number, cell)
        for side in cells
        for number, cell in enumerate(side, 1)
        if cell not in by_name
    )
    raise InputError(f"edge {number} has the end {quoted(cell)}, which is no node")
