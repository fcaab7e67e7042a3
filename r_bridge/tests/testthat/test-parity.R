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
    "bound('I(baseline - infections) ~ treat', df, knn(4, 3), direction='increase')" =
      bound(I(baseline - infections) ~ treat, df, knn(4, 3), direction = "increase"),
    "bound('infections ~ treat', df, knn(4, 3), target='effect', cap=99, joint=True)" =
      bound(infections ~ treat, df, knn(4, 3), target = "effect", cap = 99, joint = TRUE),
    "scan('infections ~ treat', df, [None, knn(4, 3)], monotone='average', target='effect')" =
      scan(infections ~ treat, df, list(NULL, knn(4, 3)), monotone = "average", target = "effect"),
    "bound('infections ~ treat', df, design=from_draws(np.tri(200, 50)))" =
      bound(infections ~ treat, df, design = from_draws(lower.tri(diag(200), TRUE)[, 1:50])),
    "contrast('infections ~ treat', df, knn(4, 2), limits=(0, 99), alternative='less')" =
      contrast(infections ~ treat, df, knn(4, 2), limits = c(0, 99), alternative = "less"),
    "contrast('I(infections > 9) ~ treat', df, freq_weights='zone', method='exact')" =
      contrast(infections > 9 ~ treat, df, freq_weights = zone, method = "exact"),
    "scan('infections ~ treat', df, [None, *knn_grid([3, 6], [2, 4])], cap='enrolled', alpha=.1)" =
      scan(infections ~ treat, df, c(list(NULL), knn_grid(c(3, 6), c(2, 4))), cap = enrolled,
           alpha = 0.1),
    "report('infections ~ treat', df, knn(6, 3), cap=99, reps=19)" =
      report(infections ~ treat, df, knn(6, 3), cap = 99, reps = 19)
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

test_that("effects, tests and plans give Python's numbers", {
  df <- schools_with_zones()
  df$pair <- df$school %/% 8
  df[c("stage", "saturation")] <- assign_treatment(df, two_stage(pair, c(0.2, 0.7)), rng = 4)
  agree <- function(columns, fits) {
    expected <- in_python(names(fits), df, columns)
    for (k in seq_along(fits)) {
      expect_equal(numbers(fits[[k]], columns), expected[[k]], tolerance = 1e-10)
    }
  }
  agree(c("estimate", "lower", "upper"), suppressWarnings(list(
    "randomization_test('infections ~ treat', df, knn(6), method='links')" =
      randomization_test(infections ~ treat, df, knn(6), method = "links"),
    "bound('infections ~ treat', df, knn(6, 3), probabilities='pair-free', draws=999, rng=2)" =
      bound(infections ~ treat, df, knn(6, 3), probabilities = "pair-free", draws = 999, rng = 2),
    "effects('infections ~ treat + baseline', df, knn(5), counts=[2, 3])" =
      exposure_effects(infections ~ treat + baseline, df, knn(5), counts = 2:3),
    "effects('infections ~ treat', df, rings(4), method='ht')" =
      exposure_effects(infections ~ treat, df, rings(4), method = "ht"),
    "effects('infections ~ stage', df, design=two_stage('pair', 'saturation'))" =
      exposure_effects(infections ~ stage, df, design = two_stage(pair, saturation))
  )))
  agree(c("statistic", "pvalue"), quietly(list(
    "randomization_test('infections ~ treat', df, reps=99)" =
      randomization_test(infections ~ treat, df, reps = 99),
    "randomization_test('infections ~ treat', df, knn(8), beyond=knn(2), reps=499)" =
      randomization_test(infections ~ treat, df, knn(8), beyond = knn(2), reps = 499),
    "randomization_test('infections ~ treat', df, knn(8), focal=df.zone == 1, reps=499)" =
      randomization_test(infections ~ treat, df, knn(8), focal = zone == 1, reps = 499)
  )))
  code <- c(
    "plan('enrolled ~ lat', df, bernoulli(.5), knn(4, 2, coords='lon'), direct=-.2, spillover=-.1,",
    "reps=20, rng=1)"
  )
  planned <- plan_experiment(
    enrolled ~ lat, df, bernoulli(0.5), knn(4, 2, coords = lon), -0.2, -0.1,
    reps = 20, rng = 1
  )
  agree(c("certified", "naive_bias"), stats::setNames(list(planned), paste(code, collapse = " ")))
})

test_that("clusters and assignments are Python's", {
  df <- schools_with_zones()
  expect_message(clusters <- make_clusters(df, knn(6), 20), "10 clusters of 20 units")
  expected <- in_python("make_clusters(df, knn(6), 20)", df, "cluster")
  expect_equal(c(clusters), expected[[1]])
  expected <- in_python("assign(df, complete(blocks='zone', share=.3), rng=7).treat", df, "treat")
  drawn <- assign_treatment(df, complete(blocks = zone, share = 0.3), rng = 7)
  expect_equal(drawn$treat, expected[[1]])
  df$treat <- NULL
  for (formula in c(baseline ~ 1, baseline ~ treat + enrolled)) {
    expect_equal(nobs(simulate_coverage(formula, df, NULL, design = bernoulli(0.5), reps = 2)), 200)
  }
})
