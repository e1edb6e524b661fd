MEMORY
{
  FLASH   : ORIGIN = 0x08000000, LENGTH = 512K - 4K
  STORAGE : ORIGIN = 0x08080000 - 4K, LENGTH = 4K
  RAM     : ORIGIN = 0x20000000, LENGTH = 128K
}

/* The saved parameters, in two banks. They outlast a firmware update if this region stays put. */
_storage_start = ORIGIN(STORAGE);
_storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);
