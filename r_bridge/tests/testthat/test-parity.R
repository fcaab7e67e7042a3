test_that("every analysis, exposure and design gives Python's numbers", {
  df <- schools_with_zones()
  fits <- suppressWarnings(list(
    "bound('infections ~ treat', df, knn(6, 3))" =
      bound(infections ~ treat, exposure = knn(d = 6, dmin = 3), data = df),
    "bound('np.log1p(infections) ~ treat + I(baseline**2) + C(zone)', df, radius(5, share=.5))" =
      bound(log1p(infections) ~ treat + I(baseline^2) + factor(zone), df, radius(5, share = 0.5)),
    "bound('infections ~ treat', df, groups('village'), design=complete(clusters='village'))" =
      bound(infections ~ treat, df, groups(village), design = complete(clusters = village)),
    "bound('infections ~ treat', df, design=complete(blocks='zone'), subset=df.lat > .2)" =
      bound(infections ~ treat, df, design = complete(blocks = "zone"), subset = lat > 0.2),
    "bound('infections ~ treat', df, design=bernoulli(.4 + df.zone / 10), method='finite')" =
      bound(infections ~ treat, df, design = bernoulli(0.4 + zone / 10), method = "finite"),
    "bound('infections ~ treat', df, knn(3, coords='lat'), target='effect', cap='enrolled')" =
      bound(infections ~ treat, df, knn(3, coords = lat), target = "effect", cap = enrolled),
    "bound('infections ~ treat', df, design=from_draws(np.tri(200, 50)))" =
      bound(infections ~ treat, df, design = from_draws(lower.tri(diag(200), TRUE)[, 1:50])),
    "contrast('infections ~ treat', df, knn(4, 2), limits=(0, 99), alternative='less')" =
      contrast(infections ~ treat, df, knn(4, 2), limits = c(0, 99), alternative = "less"),
    "contrast('I(infections > 9) ~ treat', df, freq_weights='zone', method='exact')" =
      contrast(infections > 9 ~ treat, df, freq_weights = zone, method = "exact"),
    "scan('infections ~ treat', df, [None, *knn_grid([3, 6], [2, 4])], cap='enrolled', alpha=.1)" =
      scan(infections ~ treat, df, c(list(NULL), knn_grid(c(3, 6), c(2, 4))), cap = enrolled,
           alpha = 0.1),
    "report('infections ~ treat', df, knn(6, 3), cap=99)" =
      report(infections ~ treat, df, knn(6, 3), cap = 99)
  ))
  expected <- in_python(names(fits), df)
  for (k in seq_along(fits)) {
    expect_equal(numbers(fits[[k]]), expected[[k]], tolerance = 1e-12, label = names(fits)[k])
  }
})

test_that("a simulation gives Python's numbers, and follows set.seed", {
  df <- schools_with_zones()
  columns <- c("coverage", "condition_met", "mean_exposed", "median_margin")
  fit <- simulate_coverage(infections ~ treat, df, knn(4, 2), reps = 60, rng = 3, n_jobs = 2)
  code <- "simulate('infections ~ treat', df, knn(4, 2), reps=60, rng=3)"
  expected <- in_python(code, df, columns)
  expect_equal(numbers(fit, columns), expected[[1]], tolerance = 1e-12)
  seeded <- function(seed) {
    withr::local_seed(seed)
    tidy(simulate_coverage(infections ~ treat, df, NULL, scenarios = "no_effect", reps = 9))
  }
  expect_identical(seeded(1), seeded(1))
  expect_false(identical(seeded(1), seeded(2)))
})
