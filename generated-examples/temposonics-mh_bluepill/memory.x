MEMORY
{
  FLASH   : ORIGIN = 0x08000000, LENGTH = 64K - 2K
  STORAGE : ORIGIN = 0x08010000 - 2K, LENGTH = 2K
  RAM     : ORIGIN = 0x20000000, LENGTH = 20K
}

/* The saved parameters, in two banks. They outlast a firmware update if this region stays put. */
_storage_start = ORIGIN(STORAGE);
_storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);
