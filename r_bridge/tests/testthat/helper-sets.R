# Two outcomes, and arms and subgroups whose labels run together when they are joined by commas.
punctuated_trial <- function(n = 360) {
  withr::local_seed(11)
  df <- data.frame(k = sample(rep(1:3, n / 3)), j = sample(1:2, n, TRUE))
  df$arm <- factor(df$k, 1:3, c("none", "cash", "cash, food"))
  df$site <- factor(df$j, 1:2, c("food, north", "north"))
  df$dose <- c(0, 0.5, 1e5)[df$k]
  df$y <- stats::rnorm(n, df$k * df$j / 4)
  df$z <- stats::rnorm(n, df$k / 8)
  df
}

# released-sets-0.3.0.rds holds these as that version made them.
released_sets <- function(df = punctuated_trial()) {
  doses <- exposure_effects(cbind(y, z) ~ dose, df, control = 0, by = "j")
  suppressWarnings(list(
    commas = exposure_effects(y ~ arm, df, control = "none", by = "site"),
    doses = doses,
    part = doses[["z"]],
    tests = randomization_test(cbind(y, z) ~ dose, df, control = 0, reps = 99),
    reports = report(y ~ dose, df, control = 0, bound = FALSE, reps = 19)
  ))
}
