"""Mesa's own SolaraViz on an EpidemicModel. Start it with: solara run docs/examples/mesa_viz.py"""

from mesa.visualization import Slider, SolaraViz, make_plot_component

from abmsim import EpidemicModel

model = EpidemicModel("svisa-ca-town", rng=1)
controls = {"scenario": "svisa-ca-town", "rng": 1, "compliance": Slider("At home", 0.5, 0, 1, 0.05)}
curves = make_plot_component(["S", "I", "V", "Sa"])
page = SolaraViz(model, components=[curves], model_params=controls, name="A town")
