/* The table of edge laws. */
#ifndef DMMSB_LAWS_H
#define DMMSB_LAWS_H

#include "all_laws.h" /* written by setup.py: each header in laws/, and FOR_EACH_LAW */

#define LAW_NAME(name) #name,
#define LAW_FUNCTION(name) name##_law,
static const char *const LAW_NAMES[] = {FOR_EACH_LAW(LAW_NAME) NULL};
static Law *const LAWS[] = {FOR_EACH_LAW(LAW_FUNCTION)};

#endif
