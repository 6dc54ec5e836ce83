"""An endemic SIS in other simulators. Run it with the Python that has them; it prints JSON.

All three are network models, with transmission set so that about a quarter stay infected.
Only the steps are timed, not the set-up.
"""

import json
import statistics
import sys
import time


def epiworld(agents, steps):
    from epiworldpy import epimodels

    model = epimodels.ModelSIS(
        name="sis", prevalence=0.2, transmission_rate=0.05, recovery_rate=0.1
    )
    model.agents_smallworld(n=agents, k=4, d=False, p=0.1)
    model.verbose_off()
    return lambda: model.run(steps, 1), lambda: model.get_db().get_today_total()["counts"][1]


def starsim(agents, steps):
    import starsim as ss

    disease = ss.SIS(beta=ss.perday(0.035), init_prev=0.2, dur_inf=ss.days(10), imm_boost=0)
    network = ss.StaticNet(n_contacts=4)
    timing = {"start": ss.days(0), "dur": ss.days(steps), "dt": ss.days(1)}
    sim = ss.Sim(n_agents=agents, diseases=disease, networks=network, verbose=0, **timing).init()
    return sim.run, lambda: sim.results.sis.n_infected[-1]


def covasim(agents, steps):
    import covasim as cv

    # It has no plain SIS: this is its own disease, with too few antibodies to protect anyone.
    no_immunity = {"dist": "normal", "par1": -30, "par2": 0.1}
    start = {"pop_size": agents, "pop_infected": agents // 5, "contacts": {"a": 4}}
    sim = cv.Sim(**start, n_days=steps, beta=0.09, nab_init=no_immunity, verbose=0)
    sim.initialize()
    return sim.run, lambda: sim.results["n_exposed"][-1]


def measure(build, agents, steps, repeats=3):
    build(1000, 5)[0]()  # so that nothing is compiled while timed
    seconds = []
    for _ in range(repeats):
        run, infected = build(agents, steps)
        start = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - start)
    return {
        "rate": agents * steps / statistics.median(seconds),
        "share": float(infected()) / agents,
    }


if __name__ == "__main__":
    size = [int(argument) for argument in sys.argv[1:]]
    print(
        json.dumps({peer.__name__: measure(peer, *size) for peer in (epiworld, starsim, covasim)})
    )
