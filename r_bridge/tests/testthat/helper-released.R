# A spread of calls whose numbers are promised. released-0.1.0.rds holds the fits of that version.
released_fits <- function(df) {
  roads <- data.frame(from = 1:199, to = 2:200)
  suppressWarnings(list(
    plain = bound(infections ~ treat, df, knn(6, 3)),
    covariates = bound(
      log1p(infections) ~ treat + I(baseline^2) + factor(zone), df, radius(5, share = 0.5)
    ),
    effect = bound(infections ~ treat, df, knn(3, coords = "lat"), target = "effect", cap = 99),
    network = bound(
      infections ~ treat, df, network(roads, 2, id = "school"),
      design = complete(blocks = "zone"), subset = df$lat > 0.2
    ),
    finite = bound(
      infections ~ treat, df, groups("village"),
      design = bernoulli(0.5, clusters = "village"), method = "finite"
    ),
    contrast = contrast(infections > 9 ~ treat, df, knn(4, 2), alternative = "less"),
    scan = scan(infections ~ treat, df, knn_grid(c(3, 6), 2), alpha = 0.1),
    simulation = simulate_coverage(infections ~ treat, df, knn(4, 2), reps = 20, rng = 3),
    report = report(infections ~ treat, df, knn(6, 3), cap = 99)
  ))
}

# The same for released-0.2.0.rds.
later_fits <- function(df) {
  stages <- two_stage("zone", c(0.2, 0.8))
  planned <- transform(df[names(df) != "treat"], zone = df$school %/% 5)
  drawn <- cbind(planned, assign_treatment(planned, stages, rng = 1))
  suppressWarnings(list(
    guarded = bound(infections ~ treat, df, knn(6, 3), probabilities = "simulated", draws = 2000),
    effects = exposure_effects(infections ~ treat + baseline, df, knn(6, 4)),
    rings = exposure_effects(infections ~ treat, df, rings(c(3, 5))),
    stages = exposure_effects(infections ~ treat, drawn, design = stages),
    test = randomization_test(infections ~ treat, df, knn(6), reps = 199),
    plan = plan_experiment(enrolled ~ 1, planned, stages, knn(4, 2), -0.2, -0.2, reps = 9, rng = 1),
    report = report(infections ~ treat, df, knn(6, 3), reps = 99)
  ))
}

# The same for released-0.3.0.rds.
third_fits <- function(df) {
  design <- complete(share = c(none = 0.4, A = 0.3, B = 0.3))
  df$arm <- assign_treatment(df, design, rng = 2)$treat
  df$seen <- ifelse(df$school %% 9 > 0, df$infections, NA)
  df$took <- df$treat * (df$school %% 4 > 0)
  suppressWarnings(list(
    joint = bound(infections ~ treat, df, knn(6, 3), target = "effect", joint = TRUE),
    links = randomization_test(infections ~ treat, df, knn(6), method = "links"),
    arms = exposure_effects(cbind(infections, baseline) ~ arm, df, NULL, design, control = "none"),
    trim = exposure_effects(seen ~ treat, df, missing = "trim", weights = "enrolled"),
    compliers = exposure_effects(infections ~ treat, df, received = "took"),
    switchback = bound(infections ~ treat, df, carryover(1, "school"), method = "guarded"),
    report = report(infections ~ treat, df, knn(6, 3), reps = 99)
  ))
}
