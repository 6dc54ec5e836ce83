"""Mesa's own SolaraViz on an EpidemicModel."""

from mesa.visualization import Slider, SolaraViz, make_plot_component

from abmsim import EpidemicModel


class Town(EpidemicModel):
    def __init__(self, compliance=0.5, rng=1):
        super().__init__("svisa-ca-town", compliance=compliance, rng=rng)


controls = {"compliance": Slider("Staying at home", 0.5, 0.0, 1.0, 0.05)}
curves = make_plot_component(["S", "I", "V", "Sa"])
page = SolaraViz(Town(), components=[curves], model_params=controls)
