# Calls a user's design once for each line on standard input. r.py is the other end.
local({
  place <- function(name) file.path(commandArgs(trailingOnly = TRUE)[1], name)
  loaded <- FALSE
  # The user's file comes as UTF-8, whatever locale R was started in.
  for (name in c("C.UTF-8", "en_US.UTF-8")) {
    if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", name))
  }
  tell <- function(name) function(condition) {
    cat(enc2utf8(conditionMessage(condition)), "\n", file = place(name), append = TRUE)
    tryInvokeRestart("muffleWarning")
  }

  # Note each file that is read. R's own readers, source() among them, all open a connection.
  # Compiled ones, such as fread() and read_csv(), first look the path up.
  reads <- character()
  note <- function(paths, mode = "") {
    if (is.character(paths) && !grepl("^[wa]", mode)) {
      paths <- path.expand(paths)
      reads <<- union(reads, ifelse(startsWith(paths, "/"), paths, file.path(getwd(), paths)))
    }
  }
  watch <- function(name, ...) {
    suppressMessages(trace(name, as.call(list(note, ...)), print = FALSE, where = baseenv()))
  }
  for (name in c("file", "gzfile", "bzfile", "xzfile")) watch(name, quote(description), quote(open))
  watch("normalizePath", quote(path))
  watch("file.info", quote(c(...)))

  report <- function() {
    is_installed <- Reduce(`|`, lapply(c(R.home(), .libPaths()), startsWith, x = reads))
    writeLines(reads[!is_installed], place("reads"))
    reads <<- character()
    versions <- vapply(sort(loadedNamespaces()), getNamespaceVersion, "")
    writeLines(paste(sub("^base$", "R", names(versions)), versions), place("versions"))
  }

  answer <- function(request) {
    seed <- function(value) set.seed(value, "Mersenne-Twister", "Inversion", "Rejection")
    if (!loaded) {
      seed(0)
      source(request$file)
      loaded <<- TRUE
    }
    if (!exists(request$name, globalenv(), mode = "function")) {
      stop("it has no function '", request$name, "'")
    }
    X <- matrix(readBin(place("x"), "double", request$n * length(request$columns)), request$n)
    colnames(X) <- request$columns
    seed(request$seed)
    design <- get(request$name, globalenv(), mode = "function")
    call_with <- function(...) design(X, request$draws, ...)
    result <- do.call(call_with, request$options)
    if (is.data.frame(result)) result <- as.matrix(result)
    if (!is.numeric(result) && !is.logical(result)) {
      stop(request$name, " must return a matrix of 0 and 1, not a ", class(result)[1])
    }
    if (!is.matrix(result)) result <- matrix(result, 1)
    writeBin(as.double(c(dim(result), result)), place("result"))
  }

  input <- file("stdin", "r")
  while (length(readLines(input, 1))) {
    tryCatch(
      withCallingHandlers(answer(dget(place("request"))), warning = tell("warnings")),
      error = tell("error")
    )
    while (sink.number()) sink()
    report()
    cat("hybrid-design: ready\n")
    flush(stdout())
  }
})
