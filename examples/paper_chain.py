"""The whole chain of Caporali and Baccini, on simulated weekly SINEX files of three networks."""

import geokin_xr as gk
from simulated_sinex import simulate_campaign

campaign = simulate_campaign("out/sinex")
network = gk.combine_sinex(campaign.files, datum=campaign.datum).assign_attrs(simulated=1)
gk.save(network.series.find_steps().noise.psd().noise.allan().noise.velocity(), "out/chain.nc")

result = gk.load("out/chain.nc")
print(result.report.steps().to_string(float_format="%.2f"))
print(result.report.table().filter(regex="span|north|east|data").to_string(float_format="%.2f"))
print(result.noise.summary().scale_factor.to_series())
