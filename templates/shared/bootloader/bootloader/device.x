/* cortex-m-rt looks for this file. The bootloader enables no interrupt. */
