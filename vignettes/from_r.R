# The same analysis from R, on simulated schools. docs/r.md says how to install the package.

library(causalbound)

schools <- simulated_schools()

# Treated schools are reinfected by untreated neighbors, so the treated mean overstates what would
# remain under full treatment. Schools with treated neighbors come closer.
fit <- bound(infections ~ treat, exposure = knn(d = 6, dmin = 3), data = schools)
summary(fit)
confint(fit)

# R evaluates the formula, and columns can be named bare. What was measured before the trial
# tightens the bound, and the real design replaces the assumed one.
adjusted <- bound(
  infections ~ treat + log1p(baseline) + cut(lat, 3), schools,
  exposure = knn(d = 6, dmin = 3, coords = c(lon, lat)), design = bernoulli(0.5)
)
tidy(adjusted)

# To compare exposures after seeing the outcomes, pay for the comparison.
best <- scan(infections ~ treat, schools, knn_grid(d = c(3, 6), dmin = 2:3), method = "centered")
best

# Only because the data is simulated can the bounds be checked.
c(
  truth = mean(schools$infections_if_all_treated),
  plain = fit$upper, adjusted = adjusted$upper, scanned = best$upper
)
