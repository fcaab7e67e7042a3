treated_as <- function(df, labels, code = df$treat) {
  df$treat <- haven::labelled(code, labels)
  df
}

notes <- function(...) {
  paste(suppressWarnings(bound(...))$notes, collapse = " ")
}

test_that("a label that contradicts its code is refused", {
  df <- schools_with_zones()
  swapped <- list(
    c("Treatment group" = 0, "Control group" = 1), c(Deworming = 0, Control = 1),
    c("Not treated" = 1), c(Intervention_arm = 0, Other = 1)
  )
  for (labels in swapped) {
    data <- treated_as(df, labels, 1 - df$treat)
    expect_error(bound(infections ~ treat, data), "is labelled", class = "causalbound_error")
    expect_equal(upper(infections ~ I(treat == 0), data), upper(infections ~ treat, df))
  }
  agrees <- treated_as(df, c("No treatment" = 0, Deworming = 1))
  expect_equal(upper(infections ~ treat, agrees), upper(infections ~ treat, df))
  df$sick <- haven::labelled(1 + (df$infections < 9), c(Yes = 1, No = 2))
  expect_match(capture_warnings(bound(sick ~ treat, df)), "2 is labelled 'No'", all = FALSE)
})

test_that("each argument is read where it was written", {
  df <- transform(schools_with_zones(), X = 1, i = 2, dots = 3)
  chance <- function(design) {
    suppressWarnings(bound(infections ~ treat, df, design = design))$exposure_prob[[1]]
  }
  for (designs in list(Map(bernoulli, c(0.4, 0.5)), lapply(c(0.4, 0.5), bernoulli))) {
    expect_equal(vapply(designs, chance, 0), c(0.4, 0.5))
  }
  least <- 0
  through <- function(f, ...) suppressWarnings(f(infections ~ treat, df, NULL, ...))
  caller <- function(least) {
    fits <- c(
      lapply(list(bound, scan), through, subset = enrolled > least),
      lapply(list(df), function(data, ...) through(bound, ...), subset = enrolled > least)
    )
    vapply(fits, nobs, 0)
  }
  expect_equal(caller(400), rep(sum(df$enrolled > 400), 3))
})

test_that("row numbers are not taken for ids in silence", {
  df <- schools_with_zones()
  sorted <- df[order(df$enrolled), ]
  gaps <- as.matrix(dist(cbind(sorted$lon, sorted$lat)))
  right <- upper(infections ~ treat, df, knn(6, 3, degrees = FALSE))
  expect_match(notes(infections ~ treat, sorted, knn(6, 3, distances = gaps)), "mere positions")
  expect_equal(upper(infections ~ treat, sorted, knn(6, 3, distances = unname(gaps))), right)

  edges <- data.frame(a = 1:200, b = (1:200 * 7) %% 200 + 1)
  arranged <- dplyr::arrange(df, enrolled)
  right <- upper(infections ~ treat, df, network(edges, 2))
  graph <- igraph::graph_from_data_frame(edges, FALSE)
  for (form in list(graph, edges, igraph::as_adjacency_matrix(graph))) {
    expect_match(notes(infections ~ treat, arranged, network(form, 2)), "column 'school'")
    expect_equal(upper(infections ~ treat, arranged, network(form, 2, id = school)), right)
  }
  file <- withr::local_tempfile()
  utils::write.csv(data.frame(a = rev(edges$a), b = rev(edges$b)), file)
  expect_equal(upper(infections ~ treat, df, network(utils::read.csv(file), 2)), right)
  df$school <- df$school * 100000L
  graph <- igraph::graph_from_data_frame(edges * 1e5, FALSE)
  expect_equal(upper(infections ~ treat, df, network(graph, 2, id = school)), right)
})

test_that("an sf object's geometry, CRS and units are read", {
  df <- transform(schools_with_zones(), lat = lat + 55)
  map <- sf::st_as_sf(df, coords = c("lon", "lat"), crs = 4326)
  fit <- function(data, exposure) upper(infections ~ treat, data, exposure)
  km <- units::set_units(5, km)
  expect_equal(fit(map, knn(6, 3)), fit(df, knn(6, 3)))
  expect_equal(fit(cbind(map, sf::st_coordinates(map)), knn(6, 3)), fit(df, knn(6, 3)))
  expect_equal(fit(df, radius(units::set_units(km, m), 2)), fit(map, radius(5, 2)))
  expect_equal(fit(map, radius(km, 2, distances = sf::st_distance(map))), fit(df, radius(5, 2)))
  flat <- sf::st_transform(map, 32636)
  expect_equal(fit(sf::st_buffer(flat, 50), radius(km, 2)), fit(flat, radius(5000, 2)))
  planar <- data.frame(sf::st_drop_geometry(flat), sf::st_coordinates(flat))
  expect_equal(fit(flat, radius(5000, 2)), fit(planar, radius(5000, 2)))
  expect_error(fit(planar, radius(km, 2)), "locations have none")
  bare <- radius(5000, distances = sf::st_distance(map))
  expect_match(notes(infections ~ treat, map, bare), "taken in those of distances \\(m\\)")
  expect_match(notes(infections ~ treat, sf::st_set_crs(map, NA), knn(6, 3)), "no CRS")
  dropped <- data.frame(sf::st_drop_geometry(map), sf::st_coordinates(map))
  expect_match(notes(infections ~ treat, dropped, knn(6, 3)), "may be longitude and latitude")
})

test_that("what is computed from the outcome gets a warning", {
  df <- schools_with_zones()
  df <- transform(df, y = infections)
  expect_match(notes(infections ~ treat, df, subset = infections < 15), "from 'infections'")
  expect_match(notes(I(y / enrolled) ~ treat, df, subset = df$y < 15), "from 'y'")
  expect_no_match(notes(I(y / enrolled) ~ treat, df, subset = enrolled > 200), "computed from")
  expect_match(notes(log1p(y) ~ treat, df, knn(3, coords = y)), "also the outcome")
})

test_that("ordinary R inputs are accepted", {
  df <- schools_with_zones()
  fit <- function(...) upper(infections ~ treat, df, ...)
  expect_equal(fit(subset = which(lat > 0.3)), fit(subset = lat > 0.3))
  expect_equal(fit(subset = -(1:5)), fit(subset = school > 5))
  expect_equal(fit(subset = TRUE), fit())
  expect_equal(upper(sapply(infections, function(v) v) ~ treat, df), fit())
  expect_error(fit(subset = c(1, 1, 2)), "different row numbers")
  df$half <- df$school > 100
  both <- fit(design = complete(blocks = paste(zone, half)))
  expect_equal(fit(design = complete(blocks = c(zone, half))), both)
  expect_equal(fit(design = complete(blocks = c("zone", "half"))), both)
  df$big <- bit64::as.integer64(df$baseline - 30)
  expect_equal(upper(infections ~ treat + big, df), upper(infections ~ treat + baseline, df))
})

test_that("text that nothing names stays in R", {
  df <- transform(schools_with_zones(), teacher = "A name", region = letters[zone + 1])
  frame <- attr(suppressWarnings(bound(infections ~ treat, df, groups(region))), "request")
  expect_identical(frame$arguments$data$frame$unused, "teacher")
  expect_error(bound(infections ~ treat, df, groups(techer)), "Did you mean 'teacher'")
})

test_that("a masked exposure is named", {
  df <- schools_with_zones()
  groups <- dplyr::groups
  expect_error(bound(infections ~ treat, df, groups(village)), "groups\\(\\) is masked by dplyr")
  expect_error(scan(infections ~ treat, df, list(groups("village"))), "masked by dplyr")
})

test_that("the outcome is refused as a covariate however it is reached", {
  df <- schools_with_zones()
  earlier <- data.frame(infections = df$baseline)
  fit <- function(formula) bound(formula, df, method = "guarded")$upper
  expect_error(fit(df$infections ~ df$treat + df$infections), "made from the outcome")
  expect_error(fit(infections ~ treat + log1p(df[["infections"]])), "made from the outcome")
  expect_error(fit(df[, "infections"] ~ treat + infections), "made from the outcome")
  expect_equal(fit(infections ~ treat + earlier$infections), fit(infections ~ treat + baseline))
})

test_that("a code that is both labelled and far from the rest gets one warning", {
  df <- schools_with_zones()
  df$y <- haven::labelled(replace(df$infections, 1:3, 999), c(None = 0, Refused = 999))
  expect_match(capture_warnings(bound(y ~ treat, df, method = "guarded")), "999 is labelled")
})

test_that("a variable called c can be compared with a column", {
  df <- schools_with_zones()
  c <- 9
  expect_equal(upper(I(infections > c) ~ treat, df), upper(I(infections > 9) ~ treat, df))
})

test_that("an argument that follows the treatment's own column gets a warning", {
  df <- schools_with_zones()
  df$arm <- ifelse(df$treat == 1, "drug", ifelse(df$zone == 0, "other", "control"))
  y <- infections ~ I(arm == "drug")
  for (analysis in list(bound, exposure_effects, randomization_test)) {
    expect_match(capture_warnings(analysis(y, df, subset = arm != "other")), "'arm'", all = FALSE)
    found <- capture_warnings(analysis(y, df, subset = df$arm != "other"))
    expect_match(found, "'arm'", all = FALSE)
  }
  expect_no_match(notes(y, df, subset = enrolled > 200), "'arm'")
})

test_that("a listing of every assignment takes its probabilities, and is noticed without", {
  schools_with_zones()
  d <- data.frame(z = c(0, 1, 0, 0, 1, 0, 0), y = c(2, 7, 1, 3, 5, 0, 4))
  listing <- unname(t(expand.grid(rep(list(0:1), 7))))
  chances <- 0.3^colSums(listing) * 0.7^colSums(1 - listing)
  test <- function(design) randomization_test(y ~ z, d, design = design)$pvalue
  expect_equal(quietly(test(from_draws(listing, chances))), quietly(test(bernoulli(0.3))))
  expect_match(capture_warnings(test(from_draws(listing))), "equally likely", all = FALSE)
  expect_error(test(from_draws(listing, chances[-1])), "must be 128 numbers")
})

test_that("weights are not dropped in silence, and an edge of weight 0 is no link", {
  df <- schools_with_zones()
  edges <- data.frame(from = 1:199, to = 2:200, weight = rep_len(0:3, 199))
  right <- upper(infections ~ treat, df, network(edges[edges$weight > 0, 1:2], share = 1))
  named <- igraph::graph_from_data_frame(edges, FALSE, data.frame(name = 1:200))
  sparse <- igraph::as_adjacency_matrix(named, attr = "weight")
  forms <- list(
    network(named), network(named, id = school), network(igraph::delete_vertex_attr(named, "name")),
    network(sparse), network(sparse, id = school), network(unname(as.matrix(sparse)))
  )
  for (form in forms) {
    fit <- quietly(bound(infections ~ treat, df, form))
    expect_equal(fit$upper, right)
    expect_match(fit$notes, "from 1 to 3, were not used", all = FALSE)
  }
  expect_match(notes(infections ~ treat, df, forms[[1]]), "Left out 50 edges of weight 0")
  found <- capture_warnings(suppressMessages(make_clusters(df, forms[[3]], 20)))
  expect_match(found, "Left out 50 edges of weight 0", all = FALSE)
  plain <- network(igraph::delete_edge_attr(named, "weight"))
  expect_no_match(notes(infections ~ treat, df, plain), "weight")
})

test_that("hints are in R's syntax", {
  df <- transform(schools_with_zones(), arm = letters[zone + 1])
  y <- infections ~ treat
  expect_error(bound(infections ~ arm, df), "%in% c(...)", fixed = TRUE)
  expect_error(bound(infections ~ I(arm > "a"), df), "%in%, or make the column numbers, or an")
  expect_error(bound(infections ~ I(arm == 1), df), "one of those.$")
  expect_match(notes(infections ~ treat + zone^2, df), "I(zone^2)", fixed = TRUE)
  expect_error(contrast(y, df), "limits = c(lo, hi)", fixed = TRUE)
  expect_error(bound(y, df[c("infections", "treat")], knn(3)), "coords = c(", fixed = TRUE)
  expect_error(bound(y, df, rings(3)), "for exposure_effects() alone", fixed = TRUE)
  expect_error(bound(y, df, progress = "yes"), "NULL, TRUE or FALSE")
  expect_error(scan(y, df, list()), "list(knn(3, 2), knn(6, 3))", fixed = TRUE)
})

test_that("draws that are not 0 or 1 are reported by R's row numbers", {
  df <- schools_with_zones()
  draws <- replace(cbind(df$treat, 1 - df$treat), 3, 2)
  expect_error(bound(infections ~ treat, df, design = from_draws(draws)), "not 0 or 1 in row 3\\.")
})

test_that("!! still makes numbers for each row logical, in a subset", {
  df <- schools_with_zones()
  visits <- df$school %% 4
  n <- function(...) nobs(bound(infections ~ treat, df, method = "guarded", ...))
  # Outside the expectation, which would itself inject.
  found <- c(n(subset = !!visits), n(subset = !!df$infections), n(subset = !!infections))
  expect_equal(found, c(sum(visits > 0), rep(sum(df$infections > 0), 2)))
})
