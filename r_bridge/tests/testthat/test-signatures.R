# Every function has the arguments and defaults of its Python twin, and keeps their places.

python_names <- c(
  exposure_effects = "effects", simulate_coverage = "simulate", plan_experiment = "plan",
  assign_treatment = "assign", compare_levels = "EffectsResult.compare",
  t_test = "EffectsResult.t_test",
  simulated_schools = "datasets.simulated_schools", worms = "datasets.worms",
  eelworms = "datasets.eelworms"
)
only_in_r <- c("setup_python", "python_available", "tidy", "glance", "augment", "paper_table")
# These take a function.
only_in_python <- c("rule", "statistic")

# Python's public functions, each as a list of its arguments' defaults written in R.
python_signatures <- function() {
  script <- "
import inspect, json, causalbound as cb
found = {name: getattr(cb, name) for name in cb.__all__}
found |= {'datasets.' + name: value for name, value in vars(cb.datasets).items()}
found['EffectsResult.compare'] = cb.EffectsResult.compare
found['EffectsResult.t_test'] = cb.EffectsResult.t_test
words = {'null': 'NULL', 'true': 'TRUE', 'false': 'FALSE'}
for name, function in found.items():
    if inspect.isfunction(function):
        given = dict(inspect.signature(function).parameters)
        if name == 'knn_grid':
            # It passes the rest on to knn, where dmin takes the place of share.
            rest = inspect.signature(cb.knn).parameters
            given = {key: given.get(key, rest[key]) for key in rest if key != 'share'}
        parts = []
        for key, p in given.items():
            text = '' if p.default is p.empty else json.dumps(p.default)
            key = '...' if p.kind is p.VAR_KEYWORD else 'fit' if key == 'self' else key
            parts.append(f'{key} = {words.get(text, text)}')
        print(name, 'alist(' + ', '.join(parts) + ')', sep='\\t')
"
  run <- processx::run(python_candidates()[1], c("-c", script), env = child_environment())
  lines <- strsplit(strsplit(run$stdout, "\r?\n")[[1]], "\t")
  stats::setNames(lapply(lines, function(x) eval(str2lang(x[2]))), vapply(lines, `[`, "", 1))
}

test_that("every function takes what its Python twin takes, with the same defaults", {
  skip_without_python()
  python <- python_signatures()
  own <- setdiff(getNamespaceExports("causalbound"), only_in_r)
  twins <- ifelse(own %in% names(python_names), python_names[own], own)
  expect_setequal(twins, names(python))
  for (k in seq_along(own)) {
    found <- get(own[k], asNamespace("causalbound"))
    wanted <- python[[twins[k]]]
    taken <- as.character(setdiff(names(wanted), only_in_python))
    expect_identical(sort(as.character(names(formals(found)))), sort(taken), label = own[k])
    written <- function(defaults) unname(vapply(as.list(defaults)[taken], deparse1, ""))
    expect_identical(written(formals(found)), written(wanted), label = own[k])
    expect_identical(setdiff(taken, all.names(body(found))), character(), label = own[k])
  }
})

test_that("a new argument comes after those that were released", {
  released <- readLines(test_path("signatures-0.3.0.txt"))
  expect_length(released, 28)
  for (words in strsplit(released, " ")) {
    now <- as.character(names(formals(get(words[1], asNamespace("causalbound")))))
    expect_identical(now[seq_along(words[-1])], words[-1], label = words[1])
  }
})

test_that("bound() takes limits for lost outcomes", {
  df <- schools_with_zones()
  df$infections[1:9] <- NA
  worst <- function(data, ...) upper(infections ~ treat, data, method = "guarded", ...)
  expect_equal(
    worst(df, missing = "worst", limits = c(0, 200)),
    in_python(
      "bound('infections ~ treat', df, method='guarded', missing='worst', limits=(0, 200))",
      df, "upper"
    )[[1]]
  )
  expect_gt(
    worst(df, missing = "worst", limits = c(0, 400)),
    worst(df, missing = "worst", limits = c(0, 200))
  )
})
