/*
 * OpenSSL loads its algorithms on first use, and if memory is short just then it goes without some
 * for good. These load them ahead of need. They may be repeated, on any thread.
 */
#pragma once

#include "core/base/error.h"

NP_MUST_USE enum np_status np_crypto_load_for_signatures(struct np_error *error);
NP_MUST_USE enum np_status np_crypto_load_for_tls(struct np_error *error);
