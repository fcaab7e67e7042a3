"""How many infections would remain if every school were dewormed?

Half of 200 simulated schools were treated at random. Treated schools are still reinfected by
untreated neighbors, so comparing the two halves does not answer the question.
"""

from causalbound import bound, datasets, knn

schools = datasets.simulated_schools()

# A guess at which schools come closest to full treatment: those treated along with at least two
# of their five nearest neighbors. If the guess is poor the bound is loose, but it still holds.
result = bound("infections ~ treat", schools, knn(d=6, dmin=3), method="guarded")
print(result.summary())

# Only because the data is simulated can the bound be checked.
truth = schools.infections_if_all_treated.mean()
print(f"\nIn this simulated trial the true mean is {truth:.2f}, and the bound {result.upper:.2f}.")
