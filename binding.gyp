{
  'target_defaults': {
    'include_dirs': ['deps/zstd/lib', 'src'],
    'defines': ['NDEBUG', '<!@(node deps/print.mjs defines)'],
    'cflags': ['-O3', '-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
    'cflags!': ['-fno-omit-frame-pointer'],
    'xcode_settings': {
      'GCC_OPTIMIZATION_LEVEL': '3',
      'GCC_SYMBOLS_PRIVATE_EXTERN': 'YES',
      'OTHER_CFLAGS': ['-fvisibility=hidden'],
      'MACOSX_DEPLOYMENT_TARGET': '11.0',
      'DEAD_CODE_STRIPPING': 'YES',
    },
  },
  'targets': [
    {
      'target_name': 'zstd',
      'type': 'static_library',
      'sources': ['<!@(node deps/print.mjs zstd)'],
      'cflags': ['-w'],
    },
    {
      'target_name': 'zstd_mt',
      'dependencies': ['zstd'],
      'sources': ['<!@(node deps/print.mjs engine)', '<!@(node deps/print.mjs binding)'],
      'include_dirs': ['<!(node -p "require(\'node-addon-api\').include_dir")'],
      'defines': ['<!@(node deps/print.mjs bindingDefines)'],
      'cflags!': ['-fno-exceptions'],
      'cflags_cc!': ['-fno-exceptions'],
      'cflags_cc': ['-fvisibility-inlines-hidden'],
      'xcode_settings': {
        'GCC_ENABLE_CPP_EXCEPTIONS': 'YES',
        'CLANG_CXX_LANGUAGE_STANDARD': 'c++17',
      },
      'msvs_settings': {
        'VCCLCompilerTool': {'ExceptionHandling': 1},
      },
      'conditions': [
        ['OS=="linux"', {
          # The linker runs in build/.
          'ldflags': ['-Wl,--gc-sections', '-Wl,--version-script=../binding/exports.map'],
          'libraries': ['-ldl'],
        }],
        ['OS=="win"', {
          'defines!': ['_HAS_EXCEPTIONS=0'],
        }],
      ],
    },
  ],
}
