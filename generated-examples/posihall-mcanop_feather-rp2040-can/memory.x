MEMORY
{
  BOOT2   : ORIGIN = 0x10000000, LENGTH = 256
  FLASH   : ORIGIN = 0x10000100, LENGTH = 8M - 256 - 8K
  STORAGE : ORIGIN = 0x10800000 - 8K, LENGTH = 8K
  RAM     : ORIGIN = 0x20000000, LENGTH = 256K
}

/* The saved parameters, in two banks. They outlast a firmware update if this region stays put. */
_storage_start = ORIGIN(STORAGE);
_storage_end = ORIGIN(STORAGE) + LENGTH(STORAGE);

SECTIONS
{
  .boot2 ORIGIN(BOOT2) : { KEEP(*(.boot2)); } > BOOT2
} INSERT BEFORE .text;
