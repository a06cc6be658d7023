"""Converting Ciw's networks."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from ._ciw_times import time_of
from ._errors import InputError


def from_ciw(network: Any, names: Iterable[str] | None = None) -> dict[str, Any]:
    """The model of a Ciw network, with its nodes named "1", "2", … unless `names` are given.

    A class keeps its name where a model allows it. Otherwise "65+" becomes "65plus", any other of
    `. @ = , *` becomes `_`, and classes that are named as nodes are become "Class 1", "Class 2", …

    Raises an `InputError` that names every feature with no exact counterpart.
    """
    import ciw

    if not hasattr(network, "service_centres"):
        raise InputError(
            f"from_ciw takes what ciw.create_network returns, not {type(network).__name__}"
        )
    names = _names(names, len(network.service_centres))
    classes = network.customer_classes
    faults = [fault for name in classes for fault in _class_faults(ciw, network, name, names)]
    for index, centre in enumerate(network.service_centres):
        here = _centre_faults(ciw, centre, len(set(network.priority_class_mapping.values())) > 1)
        faults += [f"{fault} at node {names[index]}" for fault in here]
    if faults:
        raise InputError(f"knotq has no exact counterpart for: {'; '.join(dict.fromkeys(faults))}")
    nodes = [
        {"name": name, **_centre(centre)}
        for name, centre in zip(names, network.service_centres, strict=True)
    ]
    model: dict[str, Any] = {"model": "network", "nodes": nodes}
    called = _class_names(classes, names)
    if len(classes) == 1:
        ((name, customers),) = classes.items()
        for index, node in enumerate(nodes):
            node |= _traffic(ciw, customers, index)
        model["routing"] = _routing(ciw, network, name, names, called)
    else:
        model["classes"] = [_class(ciw, network, name, names, called) for name in classes]
    if math.isfinite(network.system_capacity):
        model["system_capacity"] = network.system_capacity
    return model


def _centre(centre: Any) -> dict[str, Any]:
    if not math.isfinite(centre.number_of_servers):
        return {"servers": "unlimited"}
    node = {"servers": centre.number_of_servers}
    if math.isfinite(centre.queueing_capacity):
        node["queue_capacity"] = centre.queueing_capacity
    return node


def _class_names(classes: Iterable[Any], nodes: list[str]) -> dict[Any, str]:
    """What each class is called in the model, where some signs and names have other uses."""
    called = {
        name: re.sub(r"[.@=,*]", "_", str(name).replace("+", "plus")).strip() for name in classes
    }
    if set(called.values()) & {"", "routing", *nodes}:
        called = {name: f"Class {text}".strip() for name, text in called.items()}
    for name, text in called.items():
        if list(called.values()).count(text) > 1:
            raise InputError(f"the class `{name}` and another would both be `{text}`: rename one")
    return called


def _class(
    ciw: Any, network: Any, name: Any, names: list[str], called: dict[Any, str]
) -> dict[str, Any]:
    customers = network.customer_classes[name]
    return {
        "name": called[name],
        "priority": customers.priority_class,
        "nodes": {node: _traffic(ciw, customers, index) for index, node in enumerate(names)},
        "routing": _routing(ciw, network, name, names, called),
    }


def _traffic(ciw: Any, customers: Any, index: int) -> dict[str, Any]:
    arrivals = customers.arrival_distributions[index]
    service = customers.service_distributions[index]
    patience = customers.reneging_time_distributions[index]
    traffic = {} if service is None else _timed(ciw, service, "service_rate", "service_time")
    if arrivals is not None:
        traffic |= _timed(ciw, arrivals, "arrival_rate", "interarrival_time")
    if patience is not None:
        traffic["reneging_rate"] = patience.rate
    return traffic


def _routing(
    ciw: Any, network: Any, name: Any, names: list[str], called: dict[Any, str]
) -> dict[str, dict[str, Any]]:
    """Ciw changes a customer's class first, and then routes it as the new one."""
    table = {}
    for index, centre in enumerate(network.service_centres):
        changes = centre.class_change_matrix[name] if centre.class_change_matrix else {name: 1}
        row = {}
        for new, share in changes.items():
            routes = _routes(ciw, network.customer_classes[new], index) if share > 0 else None
            for to, chance in (routes or {}).items():
                if to > 0:
                    key = names[to - 1] if new == name else f"{called[new]}.{names[to - 1]}"
                    row[key] = _product(share, chance)
        table[names[index]] = row
    return table


def _product(share: float, chance: float) -> float:
    """The product of the decimals, so that 0.1 of 0.3 is 0.03 and rows keep their sums."""
    return float(Fraction(str(share)) * Fraction(str(chance)))


def _timed(ciw: Any, law: Any, rate_key: str, time_key: str) -> dict[str, Any]:
    if type(law) is ciw.dists.Exponential:
        return {rate_key: law.rate}
    return {time_key: time_of(ciw, law)}


def _is_known(ciw: Any, law: Any) -> bool:
    return type(law) is ciw.dists.Exponential or time_of(ciw, law) is not None


def _names(given: Iterable[str] | None, count: int) -> list[str]:
    if given is not None and not isinstance(given, Iterable):
        raise InputError(f"names must be a list, not {type(given).__name__}")
    names = [] if given is None else [str(name) for name in given]
    if not names:
        return [str(number) for number in range(1, count + 1)]
    if len(names) != count:
        raise InputError(f"there are {len(names)} names for {count} nodes")
    if len(set(names)) != count:
        raise InputError(f"two nodes are named `{max(names, key=names.count)}`")
    return names


def _routes(ciw: Any, customers: Any, index: int) -> dict[int, float] | None:
    # With no routing given, Ciw makes a router for the first node only. Customers leave the others.
    if index >= len(customers.routing.routers):
        return {}
    router = customers.routing.routers[index]
    if type(router) is ciw.routing.Probabilistic:
        routes: dict[int, float] = {}
        for to, chance in zip(router.destinations, router.probs, strict=True):
            routes[to] = routes.get(to, 0) + chance
        return {to: chance for to, chance in routes.items() if chance > 0}
    if type(router) is ciw.routing.Direct:
        return {router.to: 1}
    return {} if type(router) is ciw.routing.Leave else None


def _class_faults(ciw: Any, network: Any, name: str, names: list[str]) -> list[str]:
    customers, faults = network.customer_classes[name], []
    routing = type(customers.routing)
    has_routers = routing in (ciw.routing.NetworkRouting, ciw.routing.TransitionMatrix)
    if not has_routers:
        faults.append(f"{routing.__name__} routing")
    if any(law is not None for law in customers.class_change_time_distributions.values()):
        faults.append("a change of class while waiting")
    for index, node in enumerate(names):
        here = _traffic_faults(ciw, customers, index)
        routes = _routes(ciw, customers, index) if has_routers else {}
        if routes is None:
            here.append(f"{type(customers.routing.routers[index]).__name__} routing")
        elif any(to > len(names) for to in routes):
            here.append(f"a route to the missing node {max(routes)}")
        faults += [f"{fault} at node {node}" for fault in here]
    return faults


def _traffic_faults(ciw: Any, customers: Any, index: int) -> list[str]:
    arrivals = customers.arrival_distributions[index]
    service = customers.service_distributions[index]
    batches = customers.batching_distributions[index]
    patience = customers.reneging_time_distributions[index]
    is_single = type(batches) is ciw.dists.Deterministic and batches.value == 1
    features = {
        f"{type(arrivals).__name__} arrivals": arrivals is not None
        and not _is_known(ciw, arrivals),
        f"{type(service).__name__} service": service is not None and not _is_known(ciw, service),
        "batch arrivals": arrivals is not None and not is_single,
        "baulking": customers.baulking_functions[index] is not None,
        f"{type(patience).__name__} reneging": patience is not None
        and type(patience) is not ciw.dists.Exponential,
    }
    return [feature for feature, is_used in features.items() if is_used]


def _centre_faults(ciw: Any, centre: Any, has_priorities: bool) -> list[str]:
    servers = centre.number_of_servers
    features = {
        "a schedule of servers": not isinstance(servers, (int, float)),
        "no servers": servers == 0,
        "a discipline other than FIFO": centre.service_discipline is not ciw.disciplines.FIFO,
        "processor sharing": centre.ps_threshold != 1,
        "pre-emption": has_priorities and centre.priority_preempt is not False,
    }
    return [feature for feature, is_used in features.items() if is_used]
