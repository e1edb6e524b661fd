MEMORY
{
  FLASH   : ORIGIN = 0x08000000, LENGTH = 512K
  STORAGE : ORIGIN = 0x08004000, LENGTH = 32K
  RAM     : ORIGIN = 0x20000000, LENGTH = 128K
}

/* The saved parameters, in two banks. They outlast a firmware update if this region stays put. */
_storage_start = ORIGIN(STORAGE);
_storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);

/* Only the first sectors are small and quick to erase. Sector 0 has the vector table, sectors 1
   and 2 the parameters, and the code follows them. */
_stext = _storage_end;
