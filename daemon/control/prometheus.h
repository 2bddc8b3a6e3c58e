/* The statistics in Prometheus's text format; docs/metrics.md lists the metrics. Pure. */
#pragma once

#include <jansson.h>

#define NP_PROMETHEUS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* Takes the document that a stats request returns. The text is from malloc, or NULL. */
char *np_prometheus_text(json_t *stats);
