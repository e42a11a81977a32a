#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_thpofdma_EXPORTS
#define THPOFDMA_API __GR_ATTR_EXPORT
#else
#define THPOFDMA_API __GR_ATTR_IMPORT
#endif
