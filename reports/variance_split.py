"""Split the variance of the cost per life of an annuity portfolio into its three sources.

By the law of total variance, with several future paths for each posterior draw:
- parameters: the variance, over the draws, of the value averaged over paths;
- future paths: the variance over paths, averaged over the draws;
- small portfolio: the variance of one life's payments given the rates, averaged, over the number of lives.
"""

import numpy as np
import pandas as pd
from _annuity import make_parser, read_data

parser = make_parser(__doc__)
parser.add_argument("--paths", type=int, default=10, help="for each posterior draw")
parser.add_argument("--lives", type=int, nargs="+", default=(100, 1000, 10_000, 100_000))
options = parser.parse_args()
if options.interest <= 0 or options.paths < 2:
    parser.error("the interest must be positive, and there must be at least two paths")

data = read_data(options)
fit = options.model.fit(data, random_seed=1)
life, interest = (options.age, data.years[-1] + 1), options.interest
values, one_life = [], []
for path in range(options.paths):
    forecast = fit.forecast(1, random_seed=path)
    values.append(forecast.annuity(*life, interest).to_numpy().ravel())
    # An annuity-due pays (1 - v^(K+1)) / d, and the second moment of v^(K+1) is an assurance at twice the force.
    first, second = (forecast.assurance(*life, rate) for rate in (interest, (1 + interest) ** 2 - 1))
    one_life.append(float((second - first**2).mean()) * (1 + 1 / interest) ** 2)

future = np.var(values, axis=0, ddof=1).mean()
# An average of a few paths still holds some of their variance.
parameters = np.mean(values, axis=0).var(ddof=1) - future / options.paths
lives = pd.Index(options.lives, name="lives")
split = pd.DataFrame({"parameters": parameters, "future paths": future, "small portfolio": np.mean(one_life) / lives})
total = split.set_index(lives).sum(axis=1)
shares = split.set_index(lives).div(total, axis=0).map("{:.1%}".format)
print(f"{data.name}: annuity-due at {life[0]} in {life[1]}, mean {np.mean(values):.3f}; {fit.diagnostics}")
print(shares.assign(sd=np.sqrt(total).round(3)).to_string())
