# What the driver's and the executors' pods have in common. The patch's target overrides this kind and name.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # Links would set GEOSHARD_PORT to the Service's URL.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: geoshard
          image: geoshard:local
          # A variable under `env` would override the ConfigMap, so only those that it cannot hold are there.
          envFrom:
            - configMapRef:
                name: geoshard-settings
          env:
            - name: GEOSHARD_EXECUTOR_TOKEN
              valueFrom:
                secretKeyRef:
                  name: geoshard-tokens
                  key: executor-token
          ports:
            - name: grpc
              containerPort: 7400
            - name: health
              containerPort: 7402
          # "live" does not depend on the driver, so executors are not restarted while it is away.
          startupProbe:
            grpc:
              port: 7402
              service: live
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 150
          livenessProbe:
            grpc:
              port: 7402
              service: live
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            grpc:
              port: 7402
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: scratch
              mountPath: /scratch
      volumes:
        - name: scratch
          emptyDir:
            sizeLimit: 20Gi
