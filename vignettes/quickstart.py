"""How many pupils would remain infected if every school were dewormed?

About half of 49 schools in Busia, Kenya, were dewormed (Miguel and Kremer 2004). Treated schools
are still reinfected by untreated neighbors, so comparing the two halves does not answer the
question. ``help(datasets.worms)`` says where the data come from, and what to beware of in them.
"""

from causalbound import bernoulli, bound, datasets, knn

schools = datasets.worms()
schools["percent_infected"] = 100 * schools.infections / schools.tested

# A guess at which schools come closest to full treatment: those treated along with at least two
# of their five nearest neighbors. If the guess is poor the bound is loose, but it still holds.
exposure = knn(d=6, dmin=3)
design = bernoulli(0.5)
result = bound("percent_infected ~ treat", schools, exposure, design=design, method="guarded")
print(result.summary())

# The bound assumes that deworming harms no school. A small p-value here would speak against that.
print(f"\n{result.monotonicity.round(3)}")
