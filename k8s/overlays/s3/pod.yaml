apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      containers:
        - name: geoshard
          # A later source overrides an earlier one.
          envFrom:
            - configMapRef:
                name: geoshard-settings
            - configMapRef:
                name: geoshard-bucket
            # AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. With a workload identity, create it empty.
            - secretRef:
                name: geoshard-s3
