ENTRY(_start)
SECTIONS {
    .text 0x10000 : { *(.text*) *(.rodata*) *(.srodata*) }
    .data 0x400000 : { *(.data*) *(.sdata*) *(.sbss*) *(.bss*) }
}
