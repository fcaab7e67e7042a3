# sf objects, and distances that have units.

read_geometry <- function(data) {
  shapes <- sf::st_geometry(data)
  crs <- sf::st_crs(shapes)
  degrees <- isTRUE(sf::st_is_longlat(crs))
  if (degrees && !identical(crs$units_gdal, "degree")) {
    shapes <- sf::st_transform(shapes, 4326)
  }
  shapes <- sf::st_set_crs(shapes, NA)
  if (!inherits(shapes, "sfc_POINT")) {
    widths <- vapply(shapes, function(shape) diff(sf::st_bbox(shape)[c(1, 3)]), 0)
    if (degrees && any(widths > 180, na.rm = TRUE)) {
      fail("The geometry crosses the date line. Project it with sf::st_transform().")
    }
    shapes <- sf::st_centroid(shapes)
  }
  xy <- unname(sf::st_coordinates(shapes))
  axes <- paste("geometry", if (degrees) c("longitude", "latitude") else c("easting", "northing"))
  list(
    columns = stats::setNames(list(xy[, 1], xy[, 2]), axes), name = attr(data, "sf_column"),
    degrees = degrees, crs = crs
  )
}

# The arguments of knn(), radius() or rings(), with an sf object's geometry as their coordinates,
# and any reach in the units that distances are measured in.
locate_spec <- function(arguments, data) {
  geometry <- attr(data, "geometry")
  coords <- if (!is.null(arguments$coords)) resolve_names(arguments$coords, data, "coords")
  elsewhere <- !is.null(arguments$distances) || !is.null(arguments$graph)
  if (is.null(geometry) || elsewhere || !all(coords %in% geometry$name)) {
    geometry <- NULL
  } else {
    arguments$degrees <- check_crs(geometry, arguments$degrees)
    arguments$coords <- names(geometry$columns)
  }
  for (name in intersect(c("r", "breaks"), names(arguments))) {
    unit <- distance_unit(arguments, geometry, if (is.null(coords)) names(data) else coords)
    arguments[[name]] <- in_unit(arguments[[name]], name, unit, !is.null(arguments$distances))
  }
  arguments
}

# Whether the geometry is in degrees.
check_crs <- function(geometry, degrees) {
  if (is.na(geometry$crs)) {
    if (is.null(degrees)) {
      doubt(
        "crs",
        "The geometry has no CRS, so distances are straight lines in its own units. If it holds ",
        "longitude and latitude, call sf::st_set_crs(4326) first."
      )
    }
    return(isTRUE(degrees))
  }
  if (!is.null(degrees) && !identical(degrees, geometry$degrees)) {
    fail("degrees contradicts the geometry's CRS. Leave it out, or correct the CRS.")
  }
  if (isTRUE(geometry$crs$epsg == 3857)) {
    doubt(
      "crs",
      "The geometry's CRS is Web Mercator, which stretches distances away from the equator. Call ",
      "sf::st_transform(4326) first to get true distances in km."
    )
  }
  geometry$degrees
}

# NULL if it is not known.
distance_unit <- function(arguments, geometry, names) {
  given <- arguments$distances
  if (!is.null(given)) {
    lengths <- Filter(function(x) inherits(x, "units"), if (is.list(given)) given else list(given))
    return(if (length(lengths) > 0) units(lengths[[1]]))
  }
  degrees <- arguments$degrees
  if (is.null(degrees)) {
    degrees <- all(vapply(c("lon|lng", "lat"), function(x) any(grepl(x, names, TRUE)), TRUE))
  }
  if (isTRUE(degrees) && is.null(arguments$graph)) {
    return("km")
  }
  if (!is.null(geometry) && !is.na(geometry$crs)) units(geometry$crs$ud_unit)
}

in_unit <- function(reach, name, unit, from_distances) {
  if (!inherits(reach, "units")) {
    if (from_distances && !is.null(unit)) {
      doubt(
        "distance_units",
        name, " has no units, so it was taken in those of distances (", as.character(unit),
        "). Say which you mean, as in units::set_units(5, km)."
      )
    }
    return(reach)
  }
  if (is.null(unit)) {
    fail(name, " has units, but the locations have none. Pass a plain number, in their units.")
  }
  as.numeric(units::set_units(reach, unit, mode = "standard"))
}
