villages <- function() {
  data.frame(village = rep(1:12, each = 6), sex = rep(1:2, 36), age = rep(1:3, 24))
}

drawn <- function(data, design) {
  assign_treatment(data, design, rng = 5)$treat
}

test_that("a misspelt d$column is an error in every argument that takes a column", {
  df <- schools_with_zones()
  y <- infections ~ treat
  edges <- data.frame(from = 1:199, to = 2:200)
  calls <- alist(
    bound(y, df, cap = slip), bound(y, df, subset = slip), bound(y, df, subset = slip > 1),
    contrast(y, df, freq_weights = slip), contrast(y, df, subset = slip),
    exposure_effects(y, df, subset = slip), randomization_test(y, df, subset = slip),
    randomization_test(y, df, knn(6), focal = slip), scan(y, df, knn(3), cap = slip),
    scan(y, df, knn_grid(3, coords = slip)), simulate_coverage(y, df, knn(3), subset = slip),
    report(y, df, cap = slip), plan_experiment(enrolled ~ 1, df, complete(slip), knn(3), 0, 0),
    make_clusters(df, knn(3, coords = slip), 5), bound(y, df, knn(3, id = slip)),
    bound(y, df, radius(3, coords = c(lat, slip))), bound(y, df, network(edges, id = slip)),
    exposure_effects(y, df, rings(3, coords = slip)), bound(y, df, groups(slip)),
    drawn(df, bernoulli(slip)), drawn(df, bernoulli(0.5, slip)), drawn(df, complete(slip)),
    drawn(df, complete(clusters = slip)), drawn(df, complete(paste(zone, slip))),
    drawn(df, two_stage(slip, 0:1)), drawn(df, two_stage(zone, slip)),
    drawn(df, two_stage(zone, 0:1, slip)), from_draws(diag(200), slip),
    bound(infections ~ treat + slip, df), bound(slip ~ treat, df)
  )
  tibble <- tibble::as_tibble(df)
  for (slip in alist(df$vilage, df[["vilage"]], tibble$vilage)) {
    for (call in calls) {
      call <- do.call(substitute, list(call, list(slip = slip)))
      expect_error(eval(call), "'vilage' in .* Did you mean 'village'", label = deparse1(call))
    }
  }
  listed <- as.list(df)
  expect_error(bound(y, listed, cap = listed$vilage), "no column 'vilage'")
  map <- sf::st_as_sf(df, coords = c("lon", "lat"), crs = 4326)
  expect_error(bound(y, map, knn(3, coords = df$vilage)), "no column 'vilage'")
})

test_that("a misspelt d$column is caught on its way through the user's functions", {
  schools_with_zones()
  d <- villages()
  plain <- function(by) complete(clusters = by, share = 0.5)
  embraced <- function(by) complete(clusters = {{ by }}, share = 0.5)
  dotted <- function(...) complete(..., share = 0.5)
  nested <- function(unit) plain(unit)
  right <- drawn(d, complete(clusters = village, share = 0.5))
  expect_true(all(tapply(right, d$village, var) == 0))
  for (make in list(plain, embraced, nested, function(by) dotted(clusters = by))) {
    expect_error(drawn(d, make(d$vilage)), "no column 'vilage'")
    expect_identical(drawn(d, make(d$village)), right)
    expect_identical(drawn(d, make("village")), right)
    expect_identical(drawn(d, make(NULL)), drawn(d, complete(share = 0.5)))
  }
})

test_that("a column may be absent on purpose", {
  schools_with_zones()
  d <- villages()
  settings <- list(share = 0.5)
  none <- drawn(d, complete(share = 0.5))
  expect_identical(drawn(d, complete(clusters = NULL, share = 0.5)), none)
  expect_identical(drawn(d, complete(clusters = settings$clusters, share = 0.5)), none)
  expect_identical(drawn(d, complete(if (!is.null(d$region)) d$region, share = 0.5)), none)
})

test_that("every way to name a column gives the same draw", {
  schools_with_zones()
  d <- villages()
  right <- drawn(d, complete(clusters = village, share = 0.5))
  text <- "village"
  symbol <- quote(village)
  formula <- ~village
  quosure <- rlang::quo(village)
  values <- d$village
  embraced <- function(by) complete(clusters = {{ by }}, share = 0.5)
  twice <- function(unit) embraced({{ unit }})
  ways <- alist(
    ~village, formula, quosure, !!text, !!symbol, !!formula, !!quosure, !!values,
    !!rlang::sym(text), .data$village, .data[[text]], I(.data$village + 0), d[[text]]
  )
  for (way in ways) {
    design <- eval(call("complete", clusters = way, share = 0.5))
    expect_identical(drawn(d, design), right, label = deparse1(way))
  }
  for (design in list(embraced(village), embraced(text), embraced(~village), twice(village))) {
    expect_identical(drawn(d, design), right)
  }
  both <- function(first, second) complete(c({{ first }}, {{ second }}), share = 0.5)
  expect_identical(drawn(d, both(sex, age)), drawn(d, complete(c(sex, age), share = 0.5)))
})

test_that("{{ }}, !! and ~ work in subsets, caps, coordinates and ids", {
  df <- schools_with_zones()
  fit <- function(...) suppressWarnings(bound(infections ~ treat, df, ...))
  between <- function(data, condition, limit) {
    suppressWarnings(bound(infections ~ treat, data, subset = {{ condition }} & enrolled < limit))
  }
  limit <- 200
  expect_equal(
    nobs(between(df, enrolled > limit, 500)), sum(df$enrolled > 200 & df$enrolled < 500)
  )
  enrolled <- 300
  for (way in alist(enrolled > !!enrolled, enrolled > .env$enrolled, ~ enrolled > 300)) {
    expect_equal(nobs(eval(call("fit", subset = way))), sum(df$enrolled > 300))
  }
  zone <- 1
  negated <- fit(subset = !!zone)
  expect_equal(nobs(negated), sum(df$zone != 0))
  capped <- function(most) {
    quietly(scan(infections ~ treat, df, knn(3), target = "control", cap = {{ most }}))$lower
  }
  right <- fit(knn(3), target = "control", cap = df$baseline + 99)$lower
  expect_equal(capped(baseline + 99), right)
  along <- function(axis) knn(3, coords = {{ axis }})
  axis <- ~lat
  for (exposure in list(along(lat), knn(3, coords = ~lat), knn(3, coords = axis))) {
    expect_equal(fit(exposure)$upper, fit(knn(3, coords = "lat"))$upper)
  }
  edges <- data.frame(from = 1:199, to = 2:200)
  expect_equal(fit(network(edges, 2, id = ~school))$upper, fit(network(edges, 2))$upper)
})

test_that("labels are not joined by arithmetic that merges groups", {
  schools_with_zones()
  d <- transform(villages(), f = factor(sex), g = factor(age), word = letters[age])
  joins <- alist(
    sex + age, village * age, sex^age, village / sex, sex:age, (sex + age), ~ sex + age, f + g,
    word + sex, d$sex + d$age, sex + age + village
  )
  for (join in joins) {
    for (design in list(call("complete", join), call("bernoulli", 0.5, join))) {
      expect_error(drawn(d, eval(design)), "arithmetic on the labels", label = deparse1(join))
    }
    expect_error(make_clusters(d, eval(call("groups", join)), 5), "arithmetic on the labels")
  }
})

test_that("arithmetic that is meant still works", {
  schools_with_zones()
  d <- transform(villages(), f = factor(sex), g = factor(age), tens = 10 * sex)
  d <- transform(d, base = 0.2, bonus = age / 10, both = 10 * sex + age, sum = sex + age)
  right <- drawn(d, complete(both, share = 0.5))
  for (join in alist(10 * sex + age, tens + age, f:g, interaction(sex, age, lex.order = TRUE))) {
    expect_identical(drawn(d, eval(call("complete", join, share = 0.5))), right)
  }
  expect_identical(
    drawn(d, complete(I(sex + age), share = 0.5)), drawn(d, complete(sum, share = 0.5))
  )
  expect_identical(drawn(d, bernoulli(base + bonus)), drawn(d, bernoulli(0.2 + d$age / 10)))
})

test_that("the level that addNA() makes is a level", {
  df <- schools_with_zones()
  df$gappy <- c("a", "b", NA)[df$zone + 1]
  df$kept <- addNA(factor(df$gappy))
  df$named <- c("a", "b", "c")[df$zone + 1]
  fit <- function(formula, ...) tidy(quietly(exposure_effects(formula, df, ...)))
  right <- fit(infections ~ treat + named)
  expect_equal(fit(infections ~ treat + kept), right)
  expect_equal(fit(infections ~ treat + addNA(gappy)), right)
  expect_equal(fit(infections ~ treat + factor(gappy, exclude = NULL)), right)
  expect_error(fit(infections ~ treat + gappy), "missing")
  right <- fit(infections ~ treat, design = complete(named))
  expect_equal(fit(infections ~ treat, design = complete(kept)), right)
  expect_equal(fit(infections ~ treat, design = complete(addNA(gappy))), right)
  df$arm <- addNA(factor(replace(df$treat, 4, NA)))
  expect_error(fit(infections ~ arm), "missing in row 4")
  expect_error(fit(infections ~ I(arm == "1")), "missing in row 4")
})

test_that("make_clusters says that its labels start at 0", {
  df <- schools_with_zones()
  expect_message(labels <- quietly(make_clusters(df, knn(6), 20)), "start at 0")
  expect_identical(sort(unique(as.vector(labels))), 0:9)
})
