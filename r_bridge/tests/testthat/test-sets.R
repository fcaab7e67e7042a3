# A set's rows keep their fit, whatever the labels.

skip_without_python()

# The difference in means for each row of a tidy table, from the data.
from_data <- function(rows, df) {
  gap <- function(outcome, arm, site) {
    y <- df[[outcome]]
    mean(y[df$arm == arm & df$site == site]) - mean(y[df$arm == "none" & df$site == site])
  }
  sites <- levels(df$site)
  unname(mapply(function(outcome, arm, group) {
    if (group %in% sites) {
      return(gap(outcome, arm, group))
    }
    gap(outcome, arm, sites[2]) - gap(outcome, arm, sites[1])
  }, rows$outcome, rows$arm, rows$group))
}

expect_rows_apart <- function(results, df) {
  rows <- tidy(results)
  testthat::expect_equal(rows$estimate, from_data(rows, df))
  testthat::expect_equal(rows$adj.p.value, stats::p.adjust(rows$p.value, "holm"))
  testthat::expect_identical(anyDuplicated(names(coef(results))), 0L)
  testthat::expect_identical(rownames(confint(results)), names(coef(results)))
  testthat::expect_identical(names(nobs(results)), names(results))
  testthat::expect_equal(as_parameters(results)$adj.p.value, rows$adj.p.value)
  testthat::expect_identical(anyDuplicated(as_parameters(results)$Parameter), 0L)
  for (k in seq_along(results)) {
    name <- names(results)[k]
    ways <- list(results[[name]], results[name][[1]], results[[rows$arm[k], rows$group[k]]])
    testthat::expect_equal(vapply(ways, coef, 0), rep(rows$estimate[k], 3))
  }
  for (label in c(unique(rows$arm), unique(rows$group))) {
    part <- results[[label]]
    wanted <- rows[rows$arm == label | rows$group == label, ]
    testthat::expect_equal(tidy(part), wanted, ignore_attr = TRUE)
    testthat::expect_equal(as.data.frame(part)$estimate, wanted$estimate)
    testthat::expect_equal(set_lines(part)$estimate, wanted$estimate)
  }
  testthat::expect_match(paper_table(results[["cash, food"]]), "north")
  file <- withr::local_tempfile()
  withr::with_pdf(file, plot(results), compress = FALSE, useKerning = FALSE)
  drawn <- grep("cash.*Tj$", readLines(file, warn = FALSE), useBytes = TRUE, value = TRUE)
  testthat::expect_length(unique(sub(".* Tm ", "", drawn)), length(results))
}

test_that("commas in labels give no row another's arm, in a new set or a saved one", {
  df <- punctuated_trial()
  results <- exposure_effects(y ~ arm, df, control = "none", by = site)
  expect_rows_apart(results, df)
  expect_rows_apart(readRDS(test_path("released-sets-0.3.0.rds"))$commas, df)
  expect_identical(names(results)[c(1, 2, 5)], c(
    "'cash', 'food, north'", "cash, north", "'cash, food', 'north'"
  ))
  expect_refused(results[["cash, food, north"]], "is not among the results")
})

test_that("no other punctuation does", {
  df <- punctuated_trial()
  plain <- tidy(exposure_effects(y ~ k, df, control = 1, by = j))
  numbers <- vapply(plain, is.numeric, TRUE)
  for (mark in c(": ", "\r", "', '", " - ", "\"")) {
    df$arm <- factor(df$k, 1:3, c("none", "arm 1", paste0("arm 1", mark, "x")))
    df$site <- factor(df$j, 1:2, c(paste0("x", mark, "w"), "w"))
    results <- exposure_effects(y ~ arm, df, control = "none", by = site)
    expect_equal(tidy(results)[numbers], plain[numbers])
    expect_identical(tidy(results)$arm, rep(levels(df$arm)[2:3], each = 3))
  }
})

test_that("numeric arms and subgroups keep their adjusted p-values, in saved sets too", {
  new <- released_sets()
  old <- readRDS(test_path("released-sets-0.3.0.rds"))
  for (name in names(old)) {
    expect_false(anyNA(tidy(new[[name]])$adj.p.value), label = name)
    expect_equal(tidy(old[[name]]), tidy(new[[name]]), label = name)
    expect_equal(tidy(old[[name]], conf.level = 0.8), tidy(new[[name]], conf.level = 0.8))
    expect_equal(as_parameters(old[[name]]), as_parameters(new[[name]]), label = name)
    expect_output(print(summary(old[[name]])), "Design")
  }
  for (name in c("doses", "reports")) {
    rows <- tidy(new[[name]])
    expect_equal(rows$adj.p.value, stats::p.adjust(rows$p.value, "holm"))
  }
  expect_equal(tidy(new$tests)$adj.p.value, as.data.frame(new$tests)$pvalue_adjusted)
  expect_identical(sum(!is.na(as_parameters(new$tests)$adj.p.value)), 4L)
  expect_identical(sum(!is.na(as_parameters(new$reports)$adj.p.value)), 2L)
  wanted <- subset(tidy(new$doses), outcome == "z" & arm == "100000")
  for (part in list(new$doses[["z", 1e5]], new$part[["1e+05"]], old$doses[["z"]][["100000"]])) {
    expect_equal(tidy(part), wanted, ignore_attr = TRUE)
    expect_match(paper_table(part), sprintf("%.2f", wanted$estimate[1]), fixed = TRUE)
  }
})

test_that("a saved set is tidied and taken apart without Python", {
  old <- readRDS(test_path("released-sets-0.3.0.rds"))
  wanted <- tidy(old$doses[["z", 1e5]])
  withr::local_options(causalbound.python = "no-such-python")
  expect_identical(tidy(old$doses[["z", 1e5]]), wanted)
  expect_refused(old$doses[["w"]], "is not among the results")
})

# Debian has no modelsummary. .ci/newest-r installs it.
if (nzchar(system.file(package = "modelsummary"))) {
  test_that("modelsummary names a set's rows, and gives outcomes, arms or groups a column", {
    df <- punctuated_trial()
    results <- exposure_effects(cbind(y, z) ~ arm, df, control = "none")
    rows <- tidy(results)
    shown <- function(fit, ..., statistic = NULL) {
      found <- expect_no_warning(
        modelsummary::modelsummary(fit, "data.frame", statistic = statistic, ...)
      )
      found[found$part == "estimates", ]
    }
    under <- function(table, label) table[[which(endsWith(names(table), label))]]
    three <- function(x) sprintf("%.3f", x)
    expect_identical(shown(results)$term, paste0(rows$outcome, ", ", rows$arm, ", direct"))
    expect_identical(shown(results)[["(1)"]], three(rows$estimate))

    wide <- shown(results, shape = term ~ outcome, statistic = "adj.p.value")
    expect_identical(unique(wide$term), c("cash, direct", "cash, food, direct"))
    for (name in c("y", "z")) {
      own <- rows[rows$outcome == name, ]
      adjusted <- ifelse(own$adj.p.value < 0.0005, "0.000", three(own$adj.p.value))
      cells <- rbind(three(own$estimate), paste0("(", adjusted, ")"))
      expect_identical(under(wide, name), c(cells))
    }
    both <- shown(results, shape = term + arm ~ outcome)
    expect_identical(both$arm, c("cash", "cash, food"))
    expect_identical(under(both, "z"), three(rows$estimate[3:4]))
    for (name in c("z, cash: direct", "z, cash, direct")) {
      mapped <- shown(results, coef_map = stats::setNames("Cash", name))
      expect_identical(c(mapped$term, mapped[["(1)"]]), c("Cash", three(rows$estimate[3])))
    }

    old <- readRDS(test_path("released-sets-0.3.0.rds"))
    rows <- tidy(old$commas)
    expect_identical(shown(old$commas)[["(1)"]], three(rows$estimate))
    wide <- shown(old$commas, shape = term ~ group)
    expect_identical(under(wide, "/ north"), three(rows$estimate[rows$group == "north"]))
    tests <- shown(old$tests, shape = term ~ outcome)
    expect_true(all(three(tidy(old$tests[["z"]])$p.value) %in% under(tests, "z")))
    withr::local_options(modelsummary_get = "broom")
    both <- shown(results, shape = term + arm ~ outcome)
    expect_identical(under(both, "z"), three(tidy(results)$estimate[3:4]))
  })
}
