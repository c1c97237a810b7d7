sources += files(
  'changes.c',
  'check.c',
  'daemon.c',
  'effects.c',
  'handover.c',
  'loading.c',
  'loop.c',
  'options.c',
  'parcel.c',
  'reloader.c',
  'reserve.c',
  'service.c',
)
