/* Everything in these libraries is hidden, except what carries this mark. */
#pragma once

#define NP_EXPORT __attribute__((visibility("default")))
