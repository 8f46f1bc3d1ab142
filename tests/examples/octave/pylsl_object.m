classdef pylsl_object
  % A stand-in for the objects of liblsl-Matlab, which Debian does not package.
  % Their methods have the same names as those of pylsl, so each call is passed to bridge.py.
  properties
    number
  end
  methods
    function self = pylsl_object(number)
      self.number = number;
    end

    function varargout = subsref(self, chain)
      varargout = pylsl_call(self.number, chain(1).subs, chain(2).subs{:});
      if numel(chain) > 2
        varargout = {subsref(varargout{1}, chain(3:end))};
      end
    end

    function result = reference(self)
      result = struct('object', self.number);
    end
  end
end
